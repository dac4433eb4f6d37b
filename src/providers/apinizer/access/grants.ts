import type { AccessState, Resource, Transition } from '../../../access/model.ts';
import { termsOfType } from '../../../access/terms.ts';
import { sortedSet } from '../../../common/collections.ts';
import { listInWords } from '../../../common/words.ts';
import type { Liveness } from '../../contract.ts';
import type { Credentials } from '../api/credentials.ts';
import { HORIZON_DAYS } from '../api/time-rules.ts';
import type { MatchedProxy } from '../diff/match.ts';
import { holderGaps, holderLister } from './holders.ts';
import { caveatOf, rewritesRequests, sideEffectsOf } from './interplay.ts';
import { type Link, type ProxyAccess, proxyAccess, unreadProxy } from './proxy.ts';
import { termsOf } from './terms.ts';
import { type PolicyTransition, type Side, transitionsOf } from './transitions.ts';

// The drafts of a project, as read and as planned, in the access model.

/** What was read for the sake of access alone. */
export interface Survey {
  /** The proxies that were asked about and hold nothing of ours. Undefined for one that could not be read. */
  readonly others: ReadonlyMap<string, MatchedProxy | undefined>;
  /** All the proxies of the project, where they were listed. */
  readonly names?: readonly string[];
  /** By proxy, then by environment. */
  readonly liveness: ReadonlyMap<string, ReadonlyMap<string, Liveness>>;
  readonly credentials?: Credentials;
  readonly gaps: readonly string[];
}

export function proxyResource(name: string): Resource {
  return { type: 'proxy', id: name, name };
}

function bothSides(
  name: string,
  all: PolicyTransition[],
  endpoints: string[],
  now: number,
): Record<'before' | 'after', ProxyAccess> {
  const seesOwnRequest = all.some(({ before, after }) =>
    [before, after].some((side) => side && rewritesRequests(side)),
  );
  const links = all.map((transition, index) => {
    const { named, via, isForeign, before, after, cause } = transition;
    const linkTo = (side: Side | undefined, other?: Side, caveat?: string): Link[] => {
      if (!side) return [];
      const setting = { id: String(index), now, other: other?.policy, isForeign, seesOwnRequest };
      const origin = { policy: named, causes: cause?.keys, source: via.source };
      const terms = termsOf(side, setting).map((term, at) => ({ ...term, ...origin, caveat: at ? undefined : caveat }));
      return [{ side, via, terms }];
    };
    if (cause) return { before: linkTo(before, after), after: linkTo(after, before, caveatOf(transition, all)) };
    const same = linkTo(before);
    return { before: same, after: same };
  });
  const stateAt = (when: 'before' | 'after'): ProxyAccess =>
    proxyAccess(
      name,
      links.flatMap((each) => each[when]),
      endpoints,
    );
  const before = stateAt('before');
  return { before, after: all.some(({ cause }) => cause) ? stateAt('after') : before };
}

function gapAbout(names: string[], phrase: (list: string) => string): string[] {
  return names.length > 0 ? [phrase(listInWords(names, 4))] : [];
}

const NOT_LIVE: [Liveness, (proxies: string, environments: string) => string][] = [
  ['stale', (proxies, environments) => `what runs in ${environments} is older than the draft of ${proxies}`],
  ['absent', (proxies, environments) => `the draft of ${proxies} is not deployed to ${environments}`],
  ['unknown', (proxies, environments) => `whether the draft of ${proxies} is live in ${environments} is not known`],
];

function livenessGaps(liveness: Survey['liveness']): string[] {
  const all = [...liveness].flatMap(([proxy, states]) => [...states].map(([where, is]) => ({ proxy, where, is })));
  if (liveness.size > 0 && all.length === 0) return ['no environment is listed, so only drafts are seen'];
  return NOT_LIVE.flatMap(([state, phrase]) => {
    const found = all.filter(({ is }) => is === state);
    const environments = listInWords(sortedSet(found.map(({ where }) => where)), 4);
    return gapAbout(sortedSet(found.map(({ proxy }) => proxy)), (proxies) => phrase(proxies, environments));
  });
}

export function doubtGaps(proxies: readonly ProxyAccess[]): string[] {
  const isInDoubt = ({ name, policy }: ProxyAccess): boolean =>
    termsOfType(policy.resources.get(name)?.terms ?? [], 'opaque').some(({ doubt }) => doubt !== undefined);
  const names = proxies.filter(isInDoubt).map(({ name }) => name);
  return gapAbout(names, (list) => `a policy on ${list} cannot be read or judged, and may refuse any call`);
}

/** `managed` are the proxies of the engine's read, and `changing` the keys of the pairs that are written. */
export function accessTransition(
  managed: ReadonlyMap<string, MatchedProxy>,
  changing: ReadonlySet<string>,
  { others, names, liveness, credentials, gaps }: Survey,
  now: number,
): Transition {
  const proxies = [...managed, ...others]
    .sort(([left], [right]) => (left < right ? -1 : 1))
    .map(([name, matched]) => {
      if (!matched) {
        const unread = unreadProxy(name);
        return { before: unread, after: unread, sideEffects: [] };
      }
      const all = transitionsOf(matched, changing);
      const sideEffects = all.flatMap((each) => sideEffectsOf(name, each));
      return { ...bothSides(name, all, matched.state.endpoints, now), sideEffects };
    });
  const resources = sortedSet([...managed.keys(), ...others.keys(), ...(names ?? [])]).map(proxyResource);
  const unread = [...others].flatMap(([name, matched]) => (matched ? [] : [name]));
  const common = [...gaps, ...gapAbout(unread, (list) => `${list} could not be read`), ...livenessGaps(liveness)];
  const holdersOf = holderLister(credentials);

  function stateAt(when: 'before' | 'after'): AccessState {
    const all = proxies.map((each) => each[when]);
    return {
      type: 'proxy',
      resources,
      holders: holdersOf(all),
      policies: all.map(({ policy }) => policy),
      listsAll: { resources: names !== undefined, holders: true },
      gaps: [
        ...common,
        ...doubtGaps(all),
        ...holderGaps(all, credentials ?? 'credentials are not read without readHolders'),
      ],
      horizonDays: HORIZON_DAYS,
    };
  }

  const before = stateAt('before');
  const after = changing.size > 0 ? stateAt('after') : before;
  return { before, after, sideEffects: proxies.flatMap(({ sideEffects }) => sideEffects) };
}
