// Asks the simulators who gets in, and what they hold.
import { ENVIRONMENTS, HOURS, PAIRS, PROXIES, RATES, TIMES, USER_GROUPS } from '../estate.ts';
import { byText, groupOpens, holderOpens, keyCalls, pairCalls, proxyAdmits } from '../model/facts.ts';

/** The objects at a vendor, each with the `key` that it has there. */
export function rowsAt(world, vendor) {
  const rowOf = (kind, key, body) => ({ kind, key, name: body.name, body });
  if (vendor === 'apinizer')
    return PROXIES.flatMap((proxy) =>
      world.apinizer
        .policies(proxy)
        .map((body) => ({ ...rowOf('TimeRestriction', `${proxy}/${body.name}`, { ...body }), proxy })),
    );
  if (vendor !== 'unifi')
    return world[vendor].policies().map((body) => rowOf('TokenPolicy', body._id || body.id, body));
  const { schedules, doorGroups, policies, defaults } = world.unifi.state;
  return Object.entries({ DoorSchedule: schedules, DoorGroup: doorGroups, DoorPolicy: policies })
    .flatMap(([kind, table]) => [...table.values()].map((body) => rowOf(kind, body.id, body)))
    .filter(({ key }) => !Object.values(defaults).includes(key));
}

function doorFacts(unifi, doors, objects) {
  const policies = objects.filter(({ kind }) => kind === 'DoorPolicy');
  return [...doors].flatMap(([name, door]) =>
    TIMES.flatMap((time) => {
      const { at } = HOURS[time];
      const opening = policies.filter(({ key }) => unifi.opens({ policy: key, door, at }));
      const via = (group) =>
        opening.filter(({ key }) => unifi.userGroup(group).policyIds.includes(key)).map(({ id }) => id);
      const admitted = USER_GROUPS.filter((group) => unifi.mayOpen({ user: `One of ${group}`, door, at }).allowed);
      return [
        ...opening.map(({ id }) => holderOpens(id, name, time)),
        ...admitted.map((group) => groupOpens(group, name, time, via(group))),
      ];
    }),
  );
}

function keyFacts(tyk, apis, policies) {
  const keyOf = (ids) => policies.filter(({ id }) => ids.includes(id)).map(({ body }) => body.id);
  return [...apis].flatMap(([name, api]) => {
    const mayCall = (key) =>
      key.length > 0 && tyk.mayRequest(key, { api, method: 'GET', path: tyk.api(api).listenPath });
    const ratesOf = (key) => {
      const { rate } = tyk.limitsOf(key, api);
      return RATES.filter((each) => !rate || each <= (rate.requests * 60) / rate.seconds);
    };
    return [
      ...policies.flatMap(({ id, body }) =>
        mayCall([body.id]) ? ratesOf([body.id]).map((rate) => keyCalls(id, name, rate)) : [],
      ),
      ...PAIRS.filter((pair) => mayCall(keyOf(pair))).map((pair) => pairCalls(pair, name)),
    ];
  });
}

function proxyFacts(apinizer) {
  return PROXIES.flatMap((proxy) =>
    ENVIRONMENTS.flatMap((environment) =>
      TIMES.filter((time) => apinizer.mayCall({ proxy, environment, at: `${HOURS[time].at}Z` })).map((time) =>
        proxyAdmits(proxy, environment, time),
      ),
    ),
  );
}

/** `objects` are the vendor's rows, each with its identity. */
export function decisionsAt(world, vendor, objects) {
  if (vendor === 'apinizer') return byText(proxyFacts(world.apinizer));
  const decide = vendor === 'unifi' ? doorFacts : keyFacts;
  return byText(decide(world[vendor], world.resources[vendor], objects));
}
