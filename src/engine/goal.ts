import type { Rule } from '../access/rule.ts';
import type { Rollout } from '../ledger/contract.ts';
import type { Config, Target } from '../manifest/config.ts';
import type { Base } from '../project/base.ts';
import type { Revision } from '../project/revision.ts';
import type { Desired } from '../providers/contract.ts';
import type { History } from '../source/history.ts';

/** What a person has allowed. */
export interface Consent {
  readonly allowDeletes?: number;
  readonly redeploy?: boolean;
  readonly reassert?: boolean;
  readonly skipGates?: boolean;
  readonly urgent?: boolean;
  /** Write an object at once, though it will not settle. */
  readonly skipBackoff?: boolean;
}

/** All of a target's objects, or those with these keys. Only a reconcile of all can find that a target has converged. */
export type Scope = 'all' | ReadonlySet<string>;

/** For a reconcile that makes only urgent changes. */
export interface Urgency {
  /** The keys of the manifests that are the revision's own changes. Absent where there is nothing to tell them by. */
  readonly covered?: ReadonlySet<string>;
  /** Those that an earlier try has found to be urgent. */
  readonly enforced: readonly string[];
}

/** `perhaps`: a person applied the target's revision, and nothing shows that the source's came after it. */
export type Recency = 'newer' | 'older' | 'perhaps';

/** What a target is to be brought to. */
export interface Goal {
  readonly revision: Revision;
  /** A revision from the ledger is one that the target has already taken, so no gate stops it. */
  readonly origin: 'source' | 'ledger';
  /** Beside a revision from the ledger: the source's. */
  readonly newest?: Revision;
  readonly scope: Scope;
  readonly urgency?: Urgency;
  /** It comes from `apply`, and not from a daemon's source. */
  readonly isByHand?: boolean;
  /** The config whose addresses, credentials and guards count. */
  readonly trusted: Config;
  readonly consent: Consent;
  readonly base?: Base;
  readonly history?: History;
  /** Where the source can tell: how its revision stands to the target's, whatever their dates and descent. */
  recency?(target: string, rollout: Rollout): Promise<Recency>;
}

export function goalOf(revision: Revision, parts: Partial<Goal> = {}): Goal {
  return { revision, origin: 'source', scope: 'all', trusted: revision.config, consent: {}, ...parts };
}

/** An earlier revision goes through today's addresses and credentials. What was allowed for today's does not cover it. */
export function goalBackTo(earlier: Revision, { revision: newest, history, consent }: Goal): Goal {
  const { config } = newest;
  const trusted = { ...config, secrets: new Map([...earlier.config.secrets, ...config.secrets]) };
  return goalOf(earlier, { origin: 'ledger', newest, trusted, history, consent: { skipBackoff: consent.skipBackoff } });
}

export function desiredAt({ name }: Target, { revision, scope }: Goal): readonly Desired[] {
  const all = revision.desired.get(name) ?? [];
  return scope === 'all' ? all : all.filter(({ key }) => scope.has(key));
}

/** A rule that keeps people in never holds an urgent change. */
export function rulesAt({ name }: Target, { revision, urgency }: Goal): readonly Rule[] {
  return (revision.rules.get(name) ?? []).filter(({ mode }) => !urgency || mode !== 'always');
}

export function withinScope<Value>(byKey: ReadonlyMap<string, Value>, scope: Scope): ReadonlyMap<string, Value> {
  return scope === 'all' ? byKey : new Map([...byKey].filter(([key]) => scope.has(key)));
}
