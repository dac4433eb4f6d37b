import { canonicalJson } from '../../common/json.ts';
import type { Field } from '../report.ts';
import type { PlannedChange } from './changes.ts';
import type { Diff } from './diff.ts';

/** Tells what the change under review does from what was due before it. `ofBase` is what the base itself would do now. */
export function withOrigins(changes: PlannedChange[], ofBase: Diff | undefined): PlannedChange[] {
  const slot = ({ path, after }: Field): string => `${path} ${canonicalJson(after)}`;
  return changes.map(({ change, steps }) => {
    const earlier = steps.flatMap(
      ({ key, pair }) => ofBase?.steps.get(pair.formerKey ?? key) ?? ofBase?.steps.get(key) ?? [],
    );
    const due = new Set(earlier.flatMap(({ fields }) => fields.map(slot)));
    const fields = change.fields.map((field): Field => (due.has(slot(field)) ? { ...field, drift: true } : field));
    const drifted = fields.filter(({ drift }) => drift).length;
    const isDrift = earlier.length > 0 && drifted === fields.length && change.renamedFrom === undefined;
    return { change: { ...change, fields, origin: isDrift ? 'drift' : drifted > 0 ? 'both' : 'change' }, steps };
  });
}
