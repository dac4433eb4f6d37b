import { unique } from '../../../common/collections.ts';
import { isBlank, type Json, type JsonObject, objectOf, own, sameJson } from '../../../common/json.ts';
import type { Path } from '../../../manifest/origin.ts';
import { pathInWords } from '../../../manifest/schema-errors.ts';
import { isBranch, leavesOf, mapLeaves, secretName, valueAt, withValueAt } from '../api/paths.ts';
import { policyType } from '../api/policy-types.ts';
import { looksSecret, matchesSeal, secretNamesIn } from '../api/secrets.ts';
import { rulesState } from '../api/time-rules.ts';
import type { Entry, Mark, Memo } from '../model.ts';
import { align } from './align.ts';
import { hiddenInWords, hiddenPaths, isMasked } from './hidden-fields.ts';
import { contentDigest, defaultAt, tidyPolicy } from './normal-form.ts';

// A read may leave out rule lists and secrets, and add defaults. This works out what a policy really is, in steps:
//
// 1. The digest in its mark tells which body we wrote: the manifest's, the one in the ledger, or neither.
// 2. What the read leaves out is restored from that body. With no such body it is HIDDEN, and so differs.
// 3. Secrets are replaced by their names, or concealed.
// 4. `align` takes out what is no difference.

const HIDDEN = '(hidden)';
const CONCEALED = '(concealed)';
const ROTATED = '(another secret)';

/** They hold no secret, and are judged by their content. */
const OPEN_FIELDS = ['type', 'description', 'actionType', 'zoneId', 'restrictionList', 'ipList'];

export interface ReconstructInput {
  /** Absent for a policy that is to go. */
  wanted?: JsonObject;
  memo: Memo;
  /** We have just written it, so what the server shows now is its own doing. */
  justWritten: boolean;
  /** The server is not known to hide lists on this proxy. */
  showsLists: boolean;
  secrets: Map<string, string>;
}

export interface Sides {
  want?: JsonObject;
  /** Holds no secret. */
  have: JsonObject;
  /** Fields that the server does not show. */
  unseen: string[];
  /** Those of them that no mark accounts for. */
  unknown: string[];
  /** For the next reconcile, where the mark tells what we wrote. */
  memo?: Memo;
}

function markMatches(mark: Mark | undefined, body: JsonObject | undefined): boolean {
  return mark !== undefined && body !== undefined && contentDigest(body) === mark.digest;
}

/** Fills in what the server leaves out. A field that it showed after our write is not hidden now, but removed. */
function restore(
  read: JsonObject,
  written: JsonObject,
  hiddenThen?: string[],
): { policy: JsonObject; unseen: string[] } {
  const { hideable } = policyType(read.type);
  const unseen: string[] = [];

  function isLeftOut(shown: Json | undefined, sent: Json, path: Path): boolean {
    if (path[0] === 'description' || hiddenThen?.includes(pathInWords(path)) === false) return false;
    if (secretName(sent) !== undefined) return isMasked(read, path);
    return path.length === 1 && path[0] === hideable ? isBlank(shown) : shown === undefined;
  }

  function restoreAt(shown: Json | undefined, sent: Json | undefined, path: Path): Json | undefined {
    if (sent === undefined || leavesOf(sent).every(({ value }) => value === null || value === '')) return shown;
    if (isLeftOut(shown, sent, path)) {
      unseen.push(pathInWords(path));
      return sent;
    }
    // A changed label causes no write, so ours are the newer. They tell which dates are one-offs.
    if (path[0] === 'restrictionList') return sameJson(rulesState(shown), rulesState(sent)) ? sent : shown;
    if (Array.isArray(shown) && Array.isArray(sent) && shown.length === sent.length)
      return shown.map((item, index) => restoreAt(item, sent[index], [...path, index]) ?? null);
    if (!isBranch(shown) || !isBranch(sent)) return shown;
    const keys = Object.keys({ ...shown, ...sent });
    return Object.fromEntries(keys.map((key) => [key, restoreAt(own(shown, key), own(sent, key), [...path, key])]));
  }

  const policy = objectOf(restoreAt(read, written, []));
  // Somebody may have added a list that we did not write.
  const lacksList = hideable !== undefined && !Array.isArray(policy[hideable]);
  return { policy, unseen: lacksList ? [...unseen, hideable] : unseen };
}

/** Where the policy holds the very secret that is wanted, puts its name. */
function nameSecrets(
  policy: JsonObject,
  want: JsonObject,
  isSealCurrent: boolean,
  secrets: Map<string, string>,
): JsonObject {
  return mapLeaves(policy, (leaf, path) => {
    const reference = valueAt(want, path) ?? null;
    if (secretName(leaf) !== undefined) return isSealCurrent && sameJson(leaf, reference) ? leaf : ROTATED;
    return leaf === secrets.get(secretName(reference) ?? '') ? reference : leaf;
  });
}

/** Where a policy has or had secrets, no text from the server is shown unless Git has it too. */
function conceal(policy: JsonObject, mark: Mark | undefined, inGit: (JsonObject | undefined)[]): JsonObject {
  const type = policyType(policy.type);
  const names = inGit.flatMap(secretNamesIn);
  const known = new Set<Json>(['', ROTATED, ...inGit.flatMap((body) => leavesOf(body).map(({ value }) => value))]);
  const hasSecrets = mark?.secrets !== undefined || names.length > 0;
  return mapLeaves(policy, (leaf, path) => {
    const name = secretName(leaf);
    if (name !== undefined) return names.includes(name) ? leaf : CONCEALED;
    if (typeof leaf !== 'string' || known.has(leaf) || leaf === defaultAt(type, path)) return leaf;
    if (OPEN_FIELDS.includes(String(path[0]))) return leaf;
    return hasSecrets || looksSecret(policy, path, leaf) ? CONCEALED : leaf;
  });
}

/** Of a mere summary, every field that the manifest names is hidden, and any number of others. */
function pathsToHide(hidden: Path[], read: JsonObject, want: JsonObject = {}): Path[] {
  if (!hidden.some((path) => path.length === 0)) return hidden;
  const named = Object.keys(want).filter((key) => want[key] !== undefined && read[key] === undefined);
  const fields = unique([...named, policyType(read.type).hideable ?? 'otherFields', 'otherFields']);
  return fields.filter((key) => key !== 'description').map((key) => [key]);
}

export function reconstruct(
  { policy, mark }: Entry,
  { wanted, memo, justWritten, showsLists, secrets }: ReconstructInput,
): Sides {
  const [read, want] = [tidyPolicy(policy), wanted && tidyPolicy(wanted)];
  const body = [wanted, memo.policy].find((each) => markMatches(mark, each));
  const written = body && tidyPolicy(body);
  const isForgotten = mark !== undefined && !written;
  // What we learnt from a read-back holds only for that very write.
  const learnt = !justWritten && markMatches(mark, memo.policy) ? memo : {};

  const restored = written ? restore(read, written, learnt.unseen) : { policy: read, unseen: [] };
  // A forgotten write may have had entries in a list that is shown empty.
  const hidden = written ? [] : hiddenPaths(read, showsLists && !isForgotten);
  const isSealCurrent = (): boolean => written !== undefined && matchesSeal(mark?.secrets, written, secrets);
  const named = want ? nameSecrets(restored.policy, want, isSealCurrent(), secrets) : restored.policy;
  const shown = withValueAt(conceal(named, mark, [want, written]), pathsToHide(hidden, read, want), HIDDEN);
  const aligned = align(want ?? written ?? shown, shown, { written, isForgotten, filled: learnt.filled });

  const unknown = hidden.map(hiddenInWords);
  return {
    want: want && aligned.want,
    have: aligned.have,
    unseen: [...restored.unseen, ...unknown],
    unknown,
    memo: body && { policy: body, unseen: restored.unseen, filled: aligned.filled },
  };
}
