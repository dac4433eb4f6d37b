import { digestOf, isBlank, type Json, type JsonObject, objectOf, own } from '../../../common/json.ts';
import type { Path } from '../../../manifest/origin.ts';
import { pathInWords } from '../../../manifest/schema-errors.ts';
import { isBranch, leavesOf, valueAt } from '../api/paths.ts';
import { hasCustomMessages, policyType } from '../api/policy-types.ts';
import type { Memo } from '../model.ts';
import { defaultAt, trimmed } from './normal-form.ts';

// Takes out of a desired and an actual policy what is no difference: defaults, blanks, and what the server added.

export interface LastWrite {
  /** The body that we last wrote, where that is known. */
  written?: JsonObject;
  /** We wrote it, but no longer know what with. */
  isForgotten: boolean;
  /** What the server added to `written` at the time. Without it, all that `written` lacks is taken as added. */
  filled?: Memo['filled'];
}

export interface Aligned {
  want: JsonObject;
  have: JsonObject;
  /** What the server has added by now. */
  filled: Record<string, string>;
}

type Both = [want: Json | undefined, have: Json | undefined];

const NEITHER: Both = [undefined, undefined];

function holdsFalseOrZero(value: Json | undefined): boolean {
  return leavesOf(value).some((leaf) => leaf.value === false || leaf.value === 0);
}

export function align(desired: JsonObject, actual: JsonObject, lastWrite: LastWrite): Aligned {
  const type = policyType(actual.type);
  const filled: Record<string, string> = {};

  /** For a value that neither the manifest nor our last write has: false where a person must have set it. */
  function isServersOwn(value: Json, path: Path): boolean {
    const [label, field] = [pathInWords(path), path.length === 1 ? String(path[0]) : ''];
    if (field === 'errorMessageList') return !(lastWrite.isForgotten && hasCustomMessages(actual));
    if (type.serverFields.includes(field)) return true;
    const earlier = own(lastWrite.filled, label);
    if (isBlank(value)) return earlier === undefined;
    if (!lastWrite.written || type.fields.includes(field)) return false;
    filled[label] = digestOf(value);
    return lastWrite.filled === undefined || earlier === filled[label];
  }

  function alignValues(want: Json | undefined, have: Json | undefined, path: Path): Both {
    const fallback = defaultAt(type, path);
    if (fallback !== undefined) {
      const both: Both = [want ?? fallback, have ?? fallback];
      // Lists are shown whole, and their entries read better without defaults.
      return path.length > 1 && both.every((side) => side === fallback) ? NEITHER : both;
    }
    const written = valueAt(lastWrite.written, path);
    if (want === undefined && written === undefined && have !== undefined)
      return isServersOwn(have, path) ? NEITHER : [undefined, trimmed(type, have, path)];
    const isDeliberate = !type.isDocumented && (holdsFalseOrZero(want) || holdsFalseOrZero(written));
    if (isBlank(want) && isBlank(have) && !isDeliberate) return NEITHER;
    const shorten = (side: Json | undefined): Json | undefined => side && trimmed(type, side, path);
    return [shorten(want), shorten(have)];
  }

  function alignAt(want: Json | undefined, have: Json | undefined, path: Path): Both {
    // Time rules are compared by what they mean, however they are split.
    if (path[0] === 'restrictionList') return [want, have];
    if (Array.isArray(want) && Array.isArray(have) && want.length === have.length && want.length > 0) {
      const items = want.map((item, index) => alignAt(item, have[index], [...path, index]));
      return [items.map(([item]) => item ?? null), items.map(([, item]) => item ?? null)];
    }
    if (!isBranch(want) || !isBranch(have)) return alignValues(want ?? undefined, have ?? undefined, path);
    const members = Object.keys({ ...want, ...have }).map((key) => ({
      key,
      both: alignAt(own(want, key), own(have, key), [...path, key]),
    }));
    const side = (index: 0 | 1): JsonObject => Object.fromEntries(members.map(({ key, both }) => [key, both[index]]));
    return [side(0), side(1)];
  }

  const [want, have] = alignAt(desired, actual, []);
  return { want: objectOf(want), have: objectOf(have), filled };
}
