import { combineAccess, type Effect } from '../../common/access.ts';
import { groupBy, unique } from '../../common/collections.ts';
import { identityOfPair, keyOf, manifestKeyOfPair, nameInKey } from '../../providers/desired.ts';
import type { Action, Change, Field } from '../report.ts';
import { diffFields } from './fields.ts';
import type { Step, Steps } from './step.ts';

/** A change as it is reported, and the steps that it stands for: a manifest's object, its parts, and what they replace. */
export interface PlannedChange {
  readonly change: Readonly<Change>;
  readonly steps: readonly Step[];
  /** It is none of this reconcile's business, so it is neither written nor reported. */
  readonly isAside?: true;
}

/** The key of the manifest's main object. */
export function keyOfChange({ change }: PlannedChange): string {
  return keyOf(change);
}

/** A change that is held already keeps its first reason. */
export function withHold(planned: PlannedChange, hold: string | undefined): PlannedChange {
  const { change } = planned;
  return hold === undefined || change.hold ? planned : { ...planned, change: { ...change, hold } };
}

export function setAside(planned: PlannedChange, reason: string): PlannedChange {
  return { ...withHold(planned, reason), isAside: true };
}

function isRetired({ pair }: Step): boolean {
  return pair.owned?.retired === true && !pair.desired;
}

function actionOf(key: string, steps: Step[]): Action {
  const main = steps.find((step) => step.key === key)?.action;
  if (main === 'delete') return main;
  if (steps.some((step) => isRetired(step) && !step.pair.owned?.part)) return 'replace';
  if (main === 'create') return main;
  return steps.every(({ action }) => action === 'adopt') ? 'adopt' : 'update';
}

function fieldsOf(steps: Step[]): Field[] {
  return [...groupBy(steps, ({ pair }) => identityOfPair(pair).part).values()].flatMap((same) => {
    const [old, successor] = [same.find(isRetired), same.find(({ action }) => action === 'create')];
    return old && successor
      ? diffFields(old.comparison.have, successor.comparison.want)
      : same.flatMap(({ fields }) => fields);
  });
}

function holdOf(steps: Step[]): string | undefined {
  const foreign = steps.find((step) => isRetired(step) && step.pair.adopts);
  const consents = steps.some(({ pair }) => pair.desired?.placed.manifest.metadata.adopt);
  if (foreign && !consents)
    return `It would replace an object that is not ours. ${foreign.pair.replacement} To allow that, set "metadata.adopt: true".`;
  return steps.map(({ action, comparison }) => (action === 'adopt' ? undefined : comparison.hold)).find(Boolean);
}

/** One change for each manifest. */
export function groupSteps(target: string, all: Steps, effects: readonly Effect[]): PlannedChange[] {
  const caused = effects.flatMap(({ causes = [], access }) => causes.map((key) => ({ key, access })));
  const effectsOf = groupBy(caused, ({ key }) => key);
  return [...groupBy(all.values(), ({ pair }) => manifestKeyOfPair(pair))].map(([key, steps]) => {
    const { kind, name, scope } = identityOfPair((steps[0] as Step).pair);
    const action = actionOf(key, steps);
    const formerKey = steps.map(({ pair }) => pair.formerKey).find(Boolean);
    const notes = unique(
      steps.flatMap(({ pair, comparison }) => [pair.replacement ?? [], comparison.notes ?? []].flat()),
    );
    const change: Change = {
      action,
      target,
      kind,
      name,
      scope,
      fields: fieldsOf(steps),
      access: combineAccess(steps.flatMap((step) => (effectsOf.get(step.key) ?? []).map(({ access }) => access))),
      adopts: (action !== 'adopt' && steps.some(({ pair }) => pair.adopts)) || undefined,
      renamedFrom: formerKey && nameInKey(formerKey),
      hold: holdOf(steps),
      notes: notes.length > 0 ? notes : undefined,
    };
    return { change, steps };
  });
}
