import { sameJson } from '../common/json.ts';
import type { AuditEntry, Owned, Result } from '../ledger/contract.ts';
import { identityOfPair } from '../providers/desired.ts';
import type { Outcome } from './attempts.ts';
import { type Claim, entryFor } from './claims.ts';
import type { Match } from './match.ts';
import type { Change } from './report.ts';
import type { Run } from './run.ts';
import type { Step, Survey } from './survey.ts';
import { countRewrite } from './unsettled.ts';

export type Entries = Map<string, Owned | null>;

function entryOf(pair: Match, { steps, comparisons }: Survey, isFresh: boolean): Owned | undefined {
  const { key, desired, owned, remote, formerKey, adopts } = pair;
  if (!remote) return undefined;
  const { id, vendorName } = remote;
  if (!desired) {
    const { clues: _, namesakes: __, ...known } = owned as Claim;
    return { ...known, id, vendorName };
  }
  const isSettled = (steps.get(key)?.action ?? 'adopt') === 'adopt';
  return Object.assign(entryFor(desired), {
    id,
    vendorName,
    // Until a write is confirmed, what the last one left is still what counts.
    memo: isSettled ? comparisons.get(key)?.memo : owned?.memo,
    rewrites: isSettled && isFresh ? undefined : owned?.rewrites,
    unconfirmed: isSettled ? undefined : owned?.unconfirmed,
    formerly: formerKey ?? owned?.formerly,
    adopted: adopts ? true : owned?.adopted,
  });
}

/**
 * What the ledger must learn from a survey. `untouched` are the keys of held changes: holding one adopts nothing.
 * `isFresh` marks the survey before any write, in which agreement shows that an object has settled.
 */
export function entriesToRecord(
  survey: Survey,
  recorded: Map<string, Owned>,
  untouched: Set<string>,
  isFresh: boolean,
): Entries {
  const entries: Entries = new Map();
  const spared = new Set(survey.pairs.filter(({ key }) => untouched.has(key)).map(({ formerKey }) => formerKey));
  for (const key of survey.lapsed) if (recorded.has(key) && !spared.has(key)) entries.set(key, null);
  for (const pair of survey.pairs) {
    const { key, adopts, replacement, formerKey, desired } = pair;
    if (untouched.has(key) && (adopts || replacement !== undefined || formerKey !== undefined)) continue;
    // The old object of a replacement moves to a key of its own, which leaves this one to its successor.
    const entry = desired && replacement !== undefined ? intentFor(pair, survey) : entryOf(pair, survey, isFresh);
    if (entry && !sameJson(entry, recorded.get(key))) entries.set(key, entry);
  }
  return entries;
}

/** Recorded before a create, so that the object is ours even if we never see the reply. */
export function intentFor({ desired, owned }: Match, { index }: Survey): Owned | undefined {
  if (!desired) return undefined;
  const namesakes = index.withName(desired, desired.vendorName).map(({ id }) => id);
  // Where the name is the id, the successor will have the id of the object that it replaces.
  const others = namesakes.filter((id) => index.withId(desired, id)?.scope === undefined);
  return { ...entryFor(desired), namesakes: others.length > 0 ? others : undefined, rewrites: owned?.rewrites };
}

/** The entry of an object whose write has come to an end. A create that surely did not land leaves no claim. */
export function entryAfter(
  entry: Owned,
  { pair, comparison }: Step,
  { result, passing }: Outcome,
  wasAccepted: boolean,
): Owned | null {
  const mayHaveLanded = result === 'unknown' || passing === true;
  if (entry.id === undefined && !mayHaveLanded) return null;
  const rewrites = wasAccepted && pair.owned ? countRewrite(pair.owned.rewrites, comparison) : entry.rewrites;
  return { ...entry, rewrites, unconfirmed: result !== 'done' || undefined };
}

type Subject = Pick<AuditEntry, 'action' | 'target' | 'kind' | 'name'> &
  Partial<Pick<AuditEntry, 'scope' | 'environment' | 'access' | 'fields'>>;

export function auditEntry({ revision }: Run, subject: Subject, result: Result, message?: string): AuditEntry {
  const { action, target, kind, name, scope, environment, access, fields = [] } = subject;
  const { sha, author } = revision.snapshot.commit ?? {};
  const time = new Date().toISOString();
  return {
    time,
    target,
    action,
    kind,
    name,
    scope,
    environment,
    access,
    fields,
    result,
    message,
    revision: revision.id,
    commit: sha,
    author,
  };
}

export function auditOfStep(
  run: Run,
  step: Step,
  { target, access }: Pick<Change, 'target' | 'access'>,
  result: Result,
  message?: string,
): AuditEntry {
  return auditEntry(
    run,
    { ...identityOfPair(step.pair), action: step.action, target, access, fields: step.fields },
    result,
    message,
  );
}
