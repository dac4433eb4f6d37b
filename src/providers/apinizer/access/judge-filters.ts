import { EVERY_ADDRESS, overlaps, parseSpan, type Span, subtractSpans } from '../../../access/addresses.ts';
import { compareTimetables } from '../../../calendar/compare.ts';
import type { Day } from '../../../calendar/days.ts';
import { allOf, type Timetable } from '../../../calendar/timetable.ts';
import { isZone, localTime, zoneSignature } from '../../../calendar/zone.ts';
import type { Effect } from '../../../common/access.ts';
import { remember, unique } from '../../../common/collections.ts';
import { canonicalJson, isBlank, type JsonObject, listOf } from '../../../common/json.ts';
import { listInWords } from '../../../common/words.ts';
import { ALLOW_LIST, BLOCK_LIST } from '../api/policy-types.ts';
import { TIME_RESTRICTION } from '../model.ts';
import { admittedHours, hasOnlyKnownFields, zoneOf } from './semantics.ts';

/** A sort of policy of which several can be judged together, because a call must pass them all. */
export interface FilterJudge {
  /** Equal for policies that measure the same thing. Undefined for one that is not of this sort, or cannot be read. */
  basis(policy: JsonObject): string | undefined;
  /** Sentences that follow the name of what is called. */
  compare(before: JsonObject[], after: JsonObject[]): Effect[];
}

export function timeJudge(now: number): FilterJudge {
  const todayFor = (policy: JsonObject): Day => localTime(now, isZone(zoneOf(policy)) ? zoneOf(policy) : 'UTC').day;
  const known = new Map<JsonObject, Timetable | false>();
  const hoursOf = (policy: JsonObject): Timetable | false =>
    remember(
      known,
      policy,
      () =>
        (policy.type === TIME_RESTRICTION && hasOnlyKnownFields(policy) && admittedHours(policy, todayFor(policy))) ||
        false,
    );
  const together = (policies: JsonObject[]): Timetable => allOf(policies.flatMap((policy) => hoursOf(policy) || []));
  return {
    basis: (policy) =>
      hoursOf(policy) ? `time ${zoneSignature(zoneOf(policy), Math.floor(now / 86_400_000))}` : undefined,
    compare(before, after) {
      const { gained, lost } = compareTimetables(
        together(before),
        together(after),
        todayFor(before[0] ?? after[0] ?? {}),
      );
      return [
        ...gained.map((phrase): Effect => ({ access: 'widens', text: `may now be called ${phrase}` })),
        ...lost.map((phrase): Effect => ({ access: 'narrows', text: `may no longer be called ${phrase}` })),
      ];
    },
  };
}

function spansOf(policy: JsonObject): (Span | undefined)[] {
  return listOf(policy.ipList).map((address) => parseSpan(String(address)));
}

function admittedAddresses(policies: JsonObject[]): Span[] {
  return policies.reduce((admitted, policy) => {
    const listed = spansOf(policy).filter((span) => span !== undefined);
    return subtractSpans(admitted, policy.type === BLOCK_LIST ? listed : subtractSpans(EVERY_ADDRESS, listed));
  }, EVERY_ADDRESS);
}

/** Names the addresses in `spans` by the entries that tell the two sides apart. */
function addressesInWords(spans: Span[], policies: JsonObject[]): string {
  const entries = unique(policies.flatMap((policy) => listOf(policy.ipList).map(String))).flatMap((text) => {
    const span = parseSpan(text);
    return span && overlaps(spans, span) ? [{ text, span }] : [];
  });
  if (
    subtractSpans(
      spans,
      entries.map(({ span }) => span),
    ).length > 0
  )
    return 'addresses outside its allow list';
  return listInWords(
    entries.map(({ text, span }) => (subtractSpans([span], spans).length > 0 ? `part of ${text}` : text)),
  );
}

export const addressJudge: FilterJudge = {
  basis(policy) {
    const isList = policy.type === ALLOW_LIST || policy.type === BLOCK_LIST;
    const isReadable =
      isList && Array.isArray(policy.ipList) && isBlank(policy.ipGroupIdList) && spansOf(policy).every(Boolean);
    return isReadable && hasOnlyKnownFields(policy)
      ? `address ${canonicalJson(policy.targetVariableForIP)}`
      : undefined;
  },
  compare(before, after) {
    const [was, is] = [admittedAddresses(before), admittedAddresses(after)];
    const [gained, lost] = [subtractSpans(is, was), subtractSpans(was, is)];
    const inWords = (spans: Span[]): string => addressesInWords(spans, [...before, ...after]);
    return [
      ...(gained.length > 0 ? [{ access: 'widens', text: `may now be called from ${inWords(gained)}` } as const] : []),
      ...(lost.length > 0
        ? [{ access: 'narrows', text: `may no longer be called from ${inWords(lost)}` } as const]
        : []),
    ];
  },
};
