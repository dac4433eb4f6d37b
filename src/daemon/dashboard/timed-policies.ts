import { asList, remember, unique } from '../../common/collections.ts';
import type { JsonObject } from '../../common/json.ts';
import type { Placed } from '../../manifest/catalog.ts';
import type { Revision } from '../../project/revision.ts';
import { searchable } from './filter.ts';

/** A door policy or time restriction on one target. Its hours are worked out only when it is shown. */
export interface TimedPolicy {
  placed: Placed<unknown>;
  /** The doors or APIs that it governs. */
  subjects: string[];
  searchText: string;
}

const KINDS = ['DoorPolicy', 'TimeRestriction'];
const SUBJECT_FIELDS = ['doorGroups', 'doors', 'proxy'];
const OTHER_SEARCHED_FIELDS = ['schedule', 'calendar', 'userGroups'];

const byRevision = new WeakMap<Revision, TimedPolicy[]>();

function textsOf({ spec }: Placed<unknown>, fields: string[]): string[] {
  return fields.flatMap((field) => asList((spec as JsonObject)[field])).map(String);
}

function describe(placed: Placed<unknown>): TimedPolicy {
  const { manifest, target, displayName } = placed;
  const [endpoint] = textsOf(placed, ['endpoint']);
  const subjects = textsOf(placed, SUBJECT_FIELDS).map((name) => (endpoint ? `${name} (${endpoint})` : name));
  const others = textsOf(placed, OTHER_SEARCHED_FIELDS);
  const searchText = searchable(`${manifest.kind}/${manifest.name}`, displayName, target.name, ...subjects, ...others);
  return { placed, subjects, searchText };
}

/** In the order of the targets, and then of the files. */
export function timedPoliciesOf(revision: Revision): TimedPolicy[] {
  return remember(byRevision, revision, () => {
    const objects = [...revision.desired.values()].flat().filter(({ kind }) => KINDS.includes(kind));
    return unique(objects.map(({ placed }) => placed)).map(describe);
  });
}
