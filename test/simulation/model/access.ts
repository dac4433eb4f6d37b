// What a revision gives, worked out from the drawn data alone.
import { APIS, PAIRS, PROXIES, RATES, TIMES, USER_GROUPS, VENDOR_OF } from '../estate.ts';
import { byText, groupOpens, holderOpens, keyCalls, pairCalls, proxyAdmits } from './facts.ts';

export const find = ({ objects }, id) => objects.find((object) => object.id === id);
export const objectsAt = ({ objects }, vendor) => objects.filter(({ target }) => VENDOR_OF[target] === vendor);
export const referencesOf = ({ schedule, doorGroups = [] }) => (schedule ? [schedule, ...doorGroups] : doorGroups);

function doorFacts(objects) {
  const named = (id) => find({ objects }, id);
  const openings = objects
    .filter(({ kind }) => kind === 'DoorPolicy')
    .flatMap((policy) => {
      const doors = new Set([...policy.doors, ...policy.doorGroups.flatMap((id) => named(id).doors)]);
      const times = policy.schedule ? named(policy.schedule).hours : TIMES;
      return [...doors].flatMap((door) => times.map((time) => ({ policy, door, time })));
    });
  const ofGroup = (group) => {
    const held = openings.filter(({ policy }) => policy.userGroups.includes(group));
    const via = (door, time) => held.filter((each) => each.door === door && each.time === time);
    return held.map(({ door, time }) =>
      groupOpens(
        group,
        door,
        time,
        via(door, time).map(({ policy }) => policy.id),
      ),
    );
  };
  return [
    ...openings.map(({ policy, door, time }) => holderOpens(policy.id, door, time)),
    ...USER_GROUPS.flatMap(ofGroup),
  ];
}

function keyFacts(policies) {
  const ofPolicy = ({ id, apis, rate, isDenied }) =>
    isDenied ? [] : apis.flatMap((api) => RATES.filter((each) => each <= rate).map((each) => keyCalls(id, api, each)));
  const ofPair = (pair) => {
    const held = policies.filter(({ id }) => pair.includes(id));
    if (held.some(({ isDenied }) => isDenied)) return [];
    return APIS.filter((api) => held.some(({ apis }) => apis.includes(api))).map((api) => pairCalls(pair, api));
  };
  return [...policies.flatMap(ofPolicy), ...PAIRS.flatMap(ofPair)];
}

const passes = ({ action, hours }, time) => hours.includes(time) === (action === 'allow');

function proxyFacts(restrictions, environments) {
  return PROXIES.flatMap((proxy) =>
    TIMES.filter((time) => restrictions.every((each) => each.proxy !== proxy || passes(each, time))).flatMap((time) =>
      environments.map((environment) => proxyAdmits(proxy, environment, time)),
    ),
  );
}

export function factsOf(vendor, objects, environments = []) {
  if (vendor === 'apinizer') return byText(proxyFacts(objects, environments));
  return byText(vendor === 'unifi' ? doorFacts(objects) : keyFacts(objects));
}

const known = new WeakMap();

/** All that a revision gives at one vendor. */
export function gives(revision, vendor) {
  if (!known.has(revision)) known.set(revision, {});
  const byVendor = known.get(revision);
  byVendor[vendor] ??= factsOf(vendor, objectsAt(revision, vendor), revision.environments);
  return byVendor[vendor];
}

/** Whether an object stays the same or narrows, judged by its own fields and with nothing else about it changed. */
export function onlyNarrows(before, after) {
  if (!before || !after) return false;
  const isSame = (field) => before[field] === after[field];
  if (!['name', 'renamedFrom', 'target', 'keep', 'schedule', 'action', 'proxy'].every(isSame)) return false;
  if (after.kind === 'TimeRestriction') return TIMES.every((time) => passes(before, time) || !passes(after, time));
  const isWithin = (field) => (after[field] ?? []).every((item) => before[field].includes(item));
  const isSlower = after.kind !== 'TokenPolicy' || (after.rate <= before.rate && (after.isDenied || !before.isDenied));
  return isSlower && ['hours', 'doors', 'doorGroups', 'userGroups', 'apis'].every(isWithin);
}
