import { mayWiden } from '../../common/access.ts';
import { groupBy, without } from '../../common/collections.ts';
import { digestOf } from '../../common/json.ts';
import type { PendingDeploy } from '../../ledger/contract.ts';
import type { Target } from '../../manifest/config.ts';
import type { Draft } from '../../providers/contract.ts';
import { identityOfPair } from '../../providers/desired.ts';
import type { Change } from '../report.ts';
import { type DeployTerms, DRAFT_MOVED, type DraftFacts, isOwed, planEnvironment } from '../rollout/environments.ts';
import type { PlannedChange } from './changes.ts';
import type { Diff } from './diff.ts';
import type { PlanInputs } from './inputs.ts';

/** One draft's way through the environments. */
export interface Deploy {
  readonly draft: string;
  /** What the ledger is to hold before the first write. */
  readonly pending: PendingDeploy;
  /** One for each environment that is owed a deploy, in their order. */
  readonly changes: readonly Change[];
}

const HOW_TO_RELEASE = 'Review the draft, then deploy it yourself, pass --redeploy, or set "foreignEdits: ship".';

/** `isTaken` says that the target has admitted the revision before. */
export function factsOfDrafts(
  { drafts, pairs, comparisons }: Diff,
  changes: readonly PlannedChange[],
  { target, earlierTarget = target, record, inBase = [] }: PlanInputs,
  isTaken: boolean,
): DraftFacts[] {
  if (drafts.length === 0) return [];
  const draftsOf = (all: readonly { scope?: string }[]): Set<unknown> => new Set(all.map(({ scope }) => scope));
  const writes = changes.map(({ change }) => change).filter(({ action, hold }) => action !== 'adopt' && !hold);
  const [recorded, declared] = [draftsOf([...record.objects.values()]), draftsOf(inBase)];
  const [writesIn, pairsIn] = [
    groupBy(writes, ({ scope }) => scope),
    groupBy(pairs, (pair) => identityOfPair(pair).scope),
  ];
  const namesOf = ({ environments }: Target): string[] => environments.map(({ name }) => name);
  const added = isTaken ? [] : without(namesOf(target), namesOf(earlierTarget));
  return drafts.map((read) => {
    const { name } = read;
    // Once our last object is removed, a draft no longer shows that we wrote to it, yet that may not be live.
    const draft = { ...read, marked: read.marked || declared.has(name) };
    const digest = (side: 'have' | 'want'): string =>
      digestOf(
        (pairsIn.get(name) ?? [])
          .flatMap(({ key }) => comparisons.get(key)?.[side] ?? [])
          .map(digestOf)
          .sort(),
      );
    return {
      draft,
      pending: record.deploys.get(name),
      written: writesIn.has(name),
      widened: writesIn.get(name)?.some(({ access }) => mayWiden(access)) ?? false,
      forgotten: draft.marked && !recorded.has(name),
      added,
      ours: { have: digest('have'), want: digest('want') },
    };
  });
}

export function planDeploy(target: Target, facts: DraftFacts, terms: DeployTerms, now: number): Deploy {
  const { kind, name, others } = facts.draft;
  const stages = target.environments.map((environment) => planEnvironment(environment.name, facts, terms, now));
  const changes = stages.filter(isOwed).map(({ name: environment, hold: foreign }, at, owed): Change => {
    // A hold in one environment holds all that come after it.
    const cause = terms.shipsForeign ? undefined : owed.slice(0, at + 1).find(({ hold }) => hold)?.hold;
    const [hold, notes] = [
      cause && `${cause} ${HOW_TO_RELEASE}`,
      foreign && terms.shipsForeign ? [foreign] : undefined,
    ];
    const access = foreign ? 'unknown' : 'none';
    return { action: 'deploy', target: target.name, kind, name, environment, fields: [], access, hold, notes };
  });
  const { pending, written, widened, ours } = facts;
  const wasClean = pending?.stages.some(isOwed) ? pending.onlyNarrows : written;
  const onlyNarrows =
    (wasClean && !widened && facts.added.length === 0 && stages.every(({ hold }) => !hold)) || undefined;
  return { draft: name, pending: { others, stages, ours: pending ? pending.ours : ours.have, onlyNarrows }, changes };
}

/** No lock keeps other people out of a draft while we write, but their edits to its policies show in our read-back. */
export function afterWrites(deploy: Deploy, readBack: Draft | undefined, { shipsForeign }: DeployTerms): Deploy {
  const { pending, changes } = deploy;
  if (!readBack || readBack.others === pending.others || changes.length === 0) return deploy;
  const { others, tookOver } = readBack;
  if (tookOver) return { ...deploy, pending: { ...pending, others } };
  const stages = pending.stages.map((stage) => (isOwed(stage) ? { ...stage, hold: stage.hold ?? DRAFT_MOVED } : stage));
  const hold = shipsForeign ? undefined : DRAFT_MOVED;
  return {
    ...deploy,
    pending: { ...pending, others, stages, onlyNarrows: undefined },
    changes: changes.map((change) => ({ ...change, access: 'unknown', hold: change.hold ?? hold })),
  };
}

/** The deploys as changes, environment by environment. */
export function deployChanges({ environments }: Target, deploys: readonly Deploy[]): Change[] {
  const all = deploys.flatMap(({ changes }) => changes);
  return environments.flatMap(({ name }) => all.filter(({ environment }) => environment === name));
}
