import type { PendingDeploy, TargetRecord } from '../../ledger/contract.ts';
import type { Target } from '../../manifest/config.ts';
import type { Desired, Draft } from '../../providers/contract.ts';
import type { Change } from '../report.ts';
import { type DeployTerms, DRAFT_MOVED, type DraftFacts, isOwed, planEnvironment } from '../rollout/environments.ts';
import type { PlannedChange } from './changes.ts';

/** One draft's way through the environments. */
export interface Deploy {
  readonly draft: string;
  /** What the ledger is to hold before the first write. */
  readonly pending: PendingDeploy;
  /** One for each environment that is owed a deploy, in their order. */
  readonly changes: readonly Change[];
}

const HOW_TO_RELEASE = 'Review the draft, then deploy it yourself, pass --redeploy, or set "foreignEdits: ship".';

export function factsOfDrafts(
  drafts: readonly Draft[],
  changes: readonly PlannedChange[],
  { objects, deploys }: TargetRecord,
  inBase: readonly Desired[] = [],
): DraftFacts[] {
  if (drafts.length === 0) return [];
  const draftsOf = (all: readonly { scope?: string }[]): Set<unknown> => new Set(all.map(({ scope }) => scope));
  const writes = changes.map(({ change }) => change).filter(({ action, hold }) => action !== 'adopt' && !hold);
  const [written, recorded, declared] = [draftsOf(writes), draftsOf([...objects.values()]), draftsOf(inBase)];
  return drafts.map((read) => {
    const { name } = read;
    // Once our last object is removed, a draft no longer shows that we wrote to it, yet that may not be live.
    const draft = { ...read, marked: read.marked || declared.has(name) };
    const forgotten = draft.marked && !recorded.has(name);
    return { draft, pending: deploys.get(name), written: written.has(name), forgotten };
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
  return { draft: name, pending: { others, stages }, changes };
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
    pending: { others, stages },
    changes: changes.map((change) => ({ ...change, access: 'unknown', hold: change.hold ?? hold })),
  };
}

/** The deploys as changes, environment by environment. */
export function deployChanges({ environments }: Target, deploys: readonly Deploy[]): Change[] {
  const all = deploys.flatMap(({ changes }) => changes);
  return environments.flatMap(({ name }) => all.filter(({ environment }) => environment === name));
}
