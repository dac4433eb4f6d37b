import type { AccessState, Entitlement, Policy } from '../../../access/model.ts';
import type { Term } from '../../../access/terms.ts';
import { isOpen } from '../../../calendar/timetable.ts';
import { type LocalTime, localTimeInWords } from '../../../calendar/zone.ts';
import { asList, groupBy, unique } from '../../../common/collections.ts';
import type { JsonObject } from '../../../common/json.ts';
import { normalName } from '../../../common/words.ts';
import type { Placed } from '../../../manifest/catalog.ts';
import type { Cursor } from '../../../manifest/cursor.ts';
import type { CompileContext } from '../../contract.ts';
import { policyType } from '../api/policy-types.ts';
import { HORIZON_DAYS } from '../api/time-rules.ts';
import { readPlace } from '../manifest/compile.ts';
import { readRestriction } from '../manifest/restriction.ts';
import type { PlacementSpec, ProxyPolicySpec, TimeRestrictionSpec } from '../manifest/schema.ts';
import { TIME_RESTRICTION } from '../model.ts';
import { declaredHours } from './declared-hours.ts';
import { doubtGaps, proxyResource } from './grants.ts';
import { holderGaps, holderLister } from './holders.ts';
import { doubtTerm, type Link, type ProxyAccess, proxyAccess } from './proxy.ts';
import { baseOf, termsOf } from './terms.ts';
import { sideOf } from './transitions.ts';

// The access that manifests give, with no look at the proxies.

interface Declared {
  readonly proxies: string[];
  /** Absent for a policy that is not active. */
  readonly link?: Link;
  /** The place of the policy's fields. */
  readonly fields: Cursor;
}

function withReason(term: Term, rule: Cursor): Term {
  if (term.type !== 'hours') return term;
  const explain = (time: LocalTime) => ({
    reason: `Its rules ${isOpen(term.timetable, time) ? 'admit' : 'refuse'} calls on ${localTimeInWords(time)}.`,
    rule,
  });
  return { ...term, explain };
}

function declare(placed: Placed<PlacementSpec>, { catalog, now }: CompileContext): Declared {
  const { manifest, cursor, spec } = placed;
  const { kind, name } = manifest;
  const timed = kind === 'TimeRestriction' ? (placed as Placed<TimeRestrictionSpec>) : undefined;
  const policy = timed
    ? { type: TIME_RESTRICTION, active: timed.spec.active, policyCondition: timed.spec.condition }
    : (spec as ProxyPolicySpec).policy;
  const [proxies, fields] = [unique(asList(spec.proxy).map(normalName)), timed ? cursor : cursor.at('policy')];
  const side = sideOf({ ...readPlace(placed), policy: policy as JsonObject });
  if (!side) return { proxies, fields };

  const sources = { endpoint: cursor.at('endpoint'), condition: fields.at(timed ? 'condition' : 'policyCondition') };
  const setting = { id: `${kind}/${name}`, now, sources };
  const restriction = timed && readRestriction(timed, catalog);
  const own = restriction
    ? [{ ...baseOf(side, setting), ...declaredHours(restriction, timed.spec, now) }]
    : termsOf(side, setting).map((term) => withReason(term, fields.at('restrictionList')));
  const terms = own.map((term) => ({ ...term, policy: { kind, name }, source: timed ? cursor : fields.at('type') }));
  return { proxies, fields, link: { side, via: { policy: name, managed: true, source: cursor }, terms } };
}

/** A question about one call gives neither an address nor a credential, so only hours can answer it. */
function termsForOneCall({ side, terms }: Link): Term[] {
  const { inWords } = policyType(side.policy.type);
  const doubt = doubtTerm(inWords, `What ${inWords} decides depends on more than the time and the path.`);
  return terms.map((term) =>
    term.type === 'hours' ? term : { ...doubt, id: term.id, only: term.only, source: term.source },
  );
}

function policyToExplain({ name, policy }: ProxyAccess, all: Declared[]): Policy {
  const terms = all.flatMap(({ link }) => (link ? termsForOneCall(link) : []));
  const [{ fields }] = all as [Declared];
  const inactive = { decision: 'allow', reason: 'The policy is not active.', rule: fields.at('active') } as const;
  return { ...policy, resources: new Map([[name, { terms }]]), verdict: terms.length > 0 ? undefined : inactive };
}

/** Anyone may or may not call a proxy that no manifest names. On those that are named, this adds nothing. */
function elsewhere(names: string[]): Entitlement {
  const never: Term[] = [{ type: 'set', id: 'never', subject: 'way in', members: [] }];
  const others = [doubtTerm('what no manifest shows', 'No manifest names this proxy.')];
  return { via: [], terms: new Map(names.map((name) => [name, never])), others };
}

export function declaredAccess(manifests: Placed<PlacementSpec>[], context: CompileContext): AccessState {
  const placements = manifests
    .map((placed) => declare(placed, context))
    .flatMap((declared) => declared.proxies.map((name) => ({ name, ...declared })));
  const byProxy = groupBy(placements, ({ name }) => name);
  const proxies = [...byProxy].map(([name, all]) =>
    proxyAccess(
      name,
      all.flatMap(({ link }) => link ?? []),
      [],
    ),
  );
  const unnamed = { entitlement: elsewhere([...byProxy.keys()]) };
  return {
    type: 'proxy',
    resources: [...byProxy.keys()].map(proxyResource),
    holders: holderLister()(proxies).map((holder) =>
      holder.type === 'anyone' ? { ...holder, holdings: [...holder.holdings, unnamed] } : holder,
    ),
    policies: proxies.map((proxy) => policyToExplain(proxy, byProxy.get(proxy.name) ?? [])),
    listsAll: { resources: false, holders: true },
    gaps: [
      "other people's policies on the proxies are not seen",
      ...doubtGaps(proxies),
      ...holderGaps(proxies, 'credentials are not seen'),
    ],
    horizonDays: HORIZON_DAYS,
  };
}
