import type { Rule } from '../access/rule.ts';
import type { RevisionMark } from '../ledger/contract.ts';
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
  /** Write an object at once, though it will not settle. */
  readonly skipBackoff?: boolean;
}

/** All of a target's objects, or those with these keys. Only a reconcile of all can find that a target has converged. */
export type Scope = 'all' | ReadonlySet<string>;

/** What a target is to be brought to. */
export interface Goal {
  readonly revision: Revision;
  /** A revision from the ledger is one that the target has already taken, so no gate stops it. */
  readonly origin: 'source' | 'ledger';
  readonly scope: Scope;
  /** The config whose addresses, credentials and guards count. */
  readonly trusted: Config;
  readonly consent: Consent;
  readonly base?: Base;
  readonly history?: History;
  /** Where the source can tell: whether its revision is newer than the target's, whatever their dates and descent. */
  supersedes?(target: string, current: RevisionMark): Promise<boolean>;
}

export function goalOf(revision: Revision, parts: Partial<Goal> = {}): Goal {
  return { revision, origin: 'source', scope: 'all', trusted: revision.config, consent: {}, ...parts };
}

/** An earlier revision goes through today's addresses and credentials. What was allowed for today's does not cover it. */
export function goalBackTo(earlier: Revision, { revision: { config }, history, consent }: Goal): Goal {
  const trusted = { ...config, secrets: new Map([...earlier.config.secrets, ...config.secrets]) };
  return goalOf(earlier, { origin: 'ledger', trusted, history, consent: { skipBackoff: consent.skipBackoff } });
}

export function desiredAt({ name }: Target, { revision, scope }: Goal): readonly Desired[] {
  const all = revision.desired.get(name) ?? [];
  return scope === 'all' ? all : all.filter(({ key }) => scope.has(key));
}

export function rulesAt({ name }: Target, { revision }: Goal): readonly Rule[] {
  return revision.rules.get(name) ?? [];
}

export function withinScope<Value>(byKey: ReadonlyMap<string, Value>, scope: Scope): ReadonlyMap<string, Value> {
  return scope === 'all' ? byKey : new Map([...byKey].filter(([key]) => scope.has(key)));
}
