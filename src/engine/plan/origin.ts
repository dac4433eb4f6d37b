import { Refusal } from '../../common/errors.ts';
import { canonicalJson } from '../../common/json.ts';
import type { Desired } from '../../providers/contract.ts';
import type { Field } from '../report.ts';
import type { PlannedChange } from './changes.ts';
import { type DiffInput, diffStates } from './diff.ts';
import type { Steps } from './step.ts';

/** What the base itself would do to the vendor now. One that no longer fits the vendor says nothing about drift. */
function stepsOfBase(input: DiffInput, inBase: readonly Desired[] | undefined): Steps {
  try {
    return inBase ? diffStates({ ...input, desired: inBase, reassert: false }).steps : new Map();
  } catch (error) {
    if (error instanceof Refusal) return new Map();
    throw error;
  }
}

/** Tells what the change under review does from what was due before it. */
export function withOrigins(changes: PlannedChange[], input: DiffInput, inBase?: readonly Desired[]): PlannedChange[] {
  const before = stepsOfBase(input, inBase);
  const slot = ({ path, after }: Field): string => `${path} ${canonicalJson(after)}`;
  return changes.map(({ change, steps }) => {
    const earlier = steps.flatMap(({ key, pair }) => before.get(pair.formerKey ?? key) ?? before.get(key) ?? []);
    const due = new Set(earlier.flatMap(({ fields }) => fields.map(slot)));
    const fields = change.fields.map((field): Field => (due.has(slot(field)) ? { ...field, drift: true } : field));
    const drifted = fields.filter(({ drift }) => drift).length;
    const isDrift = earlier.length > 0 && drifted === fields.length && change.renamedFrom === undefined;
    return { change: { ...change, fields, origin: isDrift ? 'drift' : drifted > 0 ? 'both' : 'change' }, steps };
  });
}
