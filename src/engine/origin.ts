import { canonicalJson } from '../common/json.ts';
import type { Group } from './changes.ts';
import type { Change } from './report.ts';
import type { Survey } from './survey.ts';

/** Tells what a change does from what was due before it. `before` is what the base itself would do to the vendor now. */
export function markOrigins(groups: Group[], before: Survey | undefined): void {
  for (const { change, steps } of groups) {
    const earlier = steps.flatMap(
      ({ key, pair }) => before?.steps.get(pair.formerKey ?? key) ?? before?.steps.get(key) ?? [],
    );
    const due = new Set(
      earlier.flatMap(({ fields }) => fields.map(({ path, after }) => `${path} ${canonicalJson(after)}`)),
    );
    change.fields = change.fields.map((field) =>
      due.has(`${field.path} ${canonicalJson(field.after)}`) ? { ...field, drift: true } : field,
    );
    change.origin = originOf(change, earlier.length > 0);
  }
}

function originOf({ fields, renamedFrom }: Change, wasDue: boolean): Change['origin'] {
  const drifted = fields.filter(({ drift }) => drift).length;
  if (!wasDue) return 'change';
  return drifted === fields.length && renamedFrom === undefined ? 'drift' : drifted > 0 ? 'both' : 'change';
}
