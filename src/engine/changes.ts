import { combineAccess } from '../common/access.ts';
import { groupBy, unique } from '../common/collections.ts';
import type { Finding } from '../providers/contract.ts';
import { identityOfPair } from '../providers/desired.ts';
import { diffFields } from './diff.ts';
import type { Action, Change, Field } from './report.ts';
import { groupKeyOf, type Step, type Survey } from './survey.ts';

/** A change as it is reported, and the steps that it stands for: a manifest's object, its parts, and what they replace. */
export interface Group {
  change: Change;
  steps: Step[];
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

export function groupSteps(target: string, { steps }: Survey, findings: Finding[]): Group[] {
  const effects = groupBy(
    findings.flatMap(({ causes, access }) => causes.map((key) => ({ key, access }))),
    ({ key }) => key,
  );
  return [...groupBy(steps.values(), ({ pair }) => groupKeyOf(pair))].map(([key, members]) => {
    const [{ pair }] = members as [Step];
    const { kind, name, scope } = identityOfPair(pair);
    const action = actionOf(key, members);
    const formerKey = members.map((step) => step.pair.formerKey).find(Boolean);
    const notes = unique(members.flatMap((step) => [step.pair.replacement ?? [], step.comparison.notes ?? []].flat()));
    const change: Change = {
      action,
      target,
      kind,
      name,
      scope,
      fields: fieldsOf(members),
      access: combineAccess(members.flatMap((step) => (effects.get(step.key) ?? []).map(({ access }) => access))),
      adopts: (action !== 'adopt' && members.some((step) => step.pair.adopts)) || undefined,
      renamedFrom: formerKey?.replace(/^[^/]*\/|\t.*$/g, ''),
      hold: holdOf(members),
      notes: notes.length > 0 ? notes : undefined,
    };
    return { change, steps: members };
  });
}
