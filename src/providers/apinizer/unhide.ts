import { digestOf, isBlank, isObject, type Json, type JsonObject, own, sameJson } from '../../common/json.ts';
import type { Path } from '../../manifest/origin.ts';
import { pathInWords } from '../../manifest/schema-errors.ts';
import type { Entry, Memo } from './model.ts';
import { contentDigest, tidyPolicy } from './normal-form.ts';
import { COMMON_FIELDS, type PolicyType, policyType, SERVER_FIELDS } from './policy-types.ts';
import {
  leavesOf,
  looksSecret,
  mapLeaves,
  matchesSeal,
  patternOf,
  secretName,
  secretNamesIn,
  valueAt,
} from './secrets.ts';

// A read may leave out rule lists and secrets, and add defaults. This works out what the policy really is,
// as far as its mark vouches for it, and puts it beside the wanted one.

export const HIDDEN = '(hidden)';
const CONCEALED = '(concealed)';
const ROTATED = '(another secret)';

export interface Sides {
  want?: JsonObject;
  /** Holds no secret. What cannot be known is `HIDDEN`. */
  have: JsonObject;
  /** Paths that the server does not show. */
  unseen: string[];
  /** Those of them that nothing vouches for. */
  unknown: string[];
  filled: Record<string, string>;
}

/** The server showed only the fields that all policies have. */
function isSummary(policy: JsonObject): boolean {
  return Object.keys(policy).every(
    (key) => policy[key] === undefined || COMMON_FIELDS.includes(key) || SERVER_FIELDS.includes(key),
  );
}

function isMasked(value: Json | undefined): boolean {
  return value === undefined || value === null || (typeof value === 'string' && /^\**$/.test(value));
}

/** What a read cannot tell about a policy of this type, whatever the manifest says. */
export function blindSpots(policy: JsonObject, distrustEmpty = false): string[] {
  if (isSummary(policy)) return ['all but its type'];
  const { hideable, secrets } = policyType(policy.type);
  const list = hideable && policy[hideable];
  // Only a detailList can be empty, or an ipList beside IP groups; and it may be shown empty though it is not.
  const mayBeEmpty =
    !distrustEmpty && (hideable === 'detailList' ? Array.isArray(list) : !isBlank(policy.ipGroupIdList));
  const hidesList = hideable !== undefined && isBlank(list) && !mayBeEmpty;
  const holders = secrets.filter((path) => !path.includes('.') || !isBlank(policy[path.split('.')[0] ?? '']));
  return [...(hidesList ? [hideable] : []), ...holders];
}

/** Fills in from `written` what the server leaves out. `wasShown` tells a field that has been removed from a hidden one. */
function restore(
  read: Json | undefined,
  written: Json | undefined,
  path: Path,
  wasShown: (path: Path) => boolean,
  unseen: string[],
): Json | undefined {
  const isSecret = secretName(written) !== undefined;
  const hideable = path.length === 1 && /^(restriction|ip|detail)List$/.test(String(path[0]));
  const isMissing = isSecret ? isMasked(read) : read === undefined || (hideable && isBlank(read));
  if (isMissing) {
    if (written === undefined || path[0] === 'description' || (!isSecret && wasShown(path))) return read;
    if (!isBlank(written)) unseen.push(pathInWords(path));
    return written;
  }
  if (
    Array.isArray(read) &&
    Array.isArray(written) &&
    read.length === written.length &&
    path[0] !== 'restrictionList'
  ) {
    return read.map((item, index) => restore(item, written[index], [...path, index], wasShown, unseen) ?? null);
  }
  if (!isObject(read) || !isObject(written) || isSecret) return read;
  const keys = Object.keys({ ...read, ...written });
  return Object.fromEntries(
    keys.map((key) => [key, restore(own(read, key), own(written, key), [...path, key], wasShown, unseen)]),
  );
}

/** Drops from both sides what is no difference: defaults, blanks, and what the server added. */
function align(
  want: Json | undefined,
  have: Json | undefined,
  path: Path,
  type: PolicyType,
  isFilled: (path: Path, value: Json) => boolean,
): [Json | undefined, Json | undefined] {
  if (path[0] === 'restrictionList' || secretName(want) !== undefined || secretName(have) !== undefined)
    return [want, have];
  if (Array.isArray(want) && Array.isArray(have) && want.length === have.length && want.length > 0) {
    const items = want.map((item, index) => align(item, have[index], [...path, index], type, isFilled));
    return [items.map(([item]) => item ?? null), items.map(([, item]) => item ?? null)];
  }
  if (isObject(want) && isObject(have)) {
    const members = Object.keys({ ...want, ...have }).map((key) => ({
      key,
      sides: align(own(want, key), own(have, key), [...path, key], type, isFilled),
    }));
    const side = (index: 0 | 1): JsonObject => Object.fromEntries(members.map(({ key, sides }) => [key, sides[index]]));
    return [side(0), side(1)];
  }
  const fallback = own(type.defaults, String(path.at(-1)));
  if (fallback !== undefined) return [want ?? fallback, have ?? fallback];
  if (isBlank(want) && isBlank(have)) return [undefined, undefined];
  return (want === undefined || want === null) && have !== undefined && isFilled(path, have)
    ? [undefined, undefined]
    : [want ?? undefined, have ?? undefined];
}

/** Where a policy has or had secrets, no text from the server is shown unless Git has it too. */
function conceal(have: JsonObject, entry: Entry, known: (JsonObject | undefined)[]): JsonObject {
  const { secrets } = policyType(have.type);
  const hasSecrets = entry.mark?.secrets !== undefined || known.some((policy) => secretNamesIn(policy).length > 0);
  const inGit = new Set(known.flatMap((policy) => leavesOf(policy).map(({ value }) => value)));
  return mapLeaves(have, (leaf, path) => {
    if (
      typeof leaf !== 'string' ||
      leaf === '' ||
      leaf === ROTATED ||
      inGit.has(leaf) ||
      ['type', 'description'].includes(String(path[0]))
    )
      return leaf;
    const isDefault = own(policyType(have.type).defaults, String(path.at(-1))) === leaf;
    return !isDefault && (hasSecrets || secrets.includes(patternOf(path)) || looksSecret(have, path, leaf))
      ? CONCEALED
      : leaf;
  }) as JsonObject;
}

export interface Knowledge {
  wanted?: JsonObject;
  memo: Memo;
  /** We have just written it, so what the server shows now is its own doing. */
  justWritten: boolean;
  secrets: Map<string, string>;
}

export function unhide(entry: Entry, { wanted, memo, justWritten, secrets }: Knowledge): Sides {
  const { mark } = entry;
  const read = tidyPolicy(entry.policy);
  const type = policyType(read.type);
  const want = wanted && tidyPolicy(wanted);
  const vouchedFor = [wanted, memo.policy].find((policy) => policy && mark && contentDigest(policy) === mark.digest);
  const written = vouchedFor && tidyPolicy(vouchedFor);
  // What we learnt from the last read-back holds only for that very write.
  const learnt = !justWritten && memo.policy && mark?.digest === contentDigest(memo.policy) ? memo : {};
  const wasShown = (path: Path): boolean => learnt.unseen !== undefined && !learnt.unseen.includes(pathInWords(path));

  const unseen: string[] = [];
  const restored = restore(read, written, [], wasShown, unseen) as JsonObject;
  const isCurrent = (leaf: Json, path: Path): boolean =>
    sameJson(leaf, valueAt(want, path)) && matchesSeal(mark?.secrets, written ?? {}, secrets);
  const named = mapLeaves(restored, (leaf, path) => {
    const reference = valueAt(want, path);
    if (secretName(leaf) !== undefined) return !want || isCurrent(leaf, path) ? leaf : ROTATED;
    return reference && leaf === secrets.get(secretName(reference) ?? '') ? reference : leaf;
  }) as JsonObject;

  const filled: Record<string, string> = {};
  const isFilled = (path: Path, value: Json): boolean => {
    const [field = '', label] = [String(path[0]), pathInWords(path)];
    if (path.length === 1 && SERVER_FIELDS.includes(field)) return valueAt(written, path) === undefined;
    if (!written || valueAt(written, path) !== undefined || (path.length === 1 && type.fields.includes(field)))
      return false;
    filled[label] = digestOf(value);
    return learnt.filled === undefined || own(learnt.filled, label) === filled[label];
  };
  const shown = conceal(named, entry, [want, written]);
  const [aligned, have] = align(want ?? written ?? shown, shown, [], type, isFilled) as [JsonObject, JsonObject];

  const unknown = written ? [] : blindSpots(read, mark !== undefined);
  for (const path of unknown) markHidden(have, aligned, path, type);
  return { want: want && aligned, have, unseen: [...unseen, ...unknown], unknown, filled };
}

function markHidden(have: JsonObject, want: JsonObject, spot: string, type: PolicyType): void {
  const [field = ''] = spot.split('.');
  if (spot === type.hideable) have[spot] = HIDDEN;
  else if (type.secrets.includes(spot)) have[field] ??= HIDDEN;
  else {
    for (const key of Object.keys(want).filter((name) => !['type', 'description', 'active'].includes(name)))
      have[key] = HIDDEN;
    have.otherFields = HIDDEN;
  }
}
