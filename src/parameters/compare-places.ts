import type { Access, Decision, Effect } from '../common/access.ts';
import { groupBy, unique } from '../common/collections.ts';
import { sameJson } from '../common/json.ts';
import { listInWords } from '../common/words.ts';
import { patternRegions } from './pattern-regions.ts';
import { judgePlace, type PlaceForm, type PlaceRules } from './places.ts';
import { type Action, type IdRange, judgeId, rangeInWords, stretchesOf, valuesOf } from './rules.ts';

type Outcome = Decision['decision'];

/** How the answer changes for some places. */
interface Shift {
  label: string;
  before: Outcome;
  after: Outcome;
}

/** Every way to name a place falls under one of four heads: paired, number only, text id only, or neither. */
export function comparePlaces(before: PlaceRules, after: PlaceRules): Effect[] {
  return [
    ...describe(pairedShifts(before, after), (list) => list),
    ...describe(unpairedIdShifts(before, after), (list) => `places by the number ${list}`),
    ...unpairedUrlidEffects(before, after),
    ...describe([unresolvedShift(before, after)], (list) => list),
  ];
}

function describe(shifts: Shift[], subjectOf: (list: string) => string): Effect[] {
  const changed = shifts.filter(({ before, after }) => before !== after);
  return [...groupBy(changed, wordingOf)].map(([{ access, sentence }, group]) => ({
    access,
    text: sentence(subjectOf(listInWords(unique(group.map(({ label }) => label))))),
  }));
}

interface Wording {
  access: Access;
  sentence: (subject: string) => string;
}

const GAINED: Wording = { access: 'widens', sentence: (subject) => `callers may now ask for ${subject}` };
const LOST: Wording = { access: 'narrows', sentence: (subject) => `callers may no longer ask for ${subject}` };
// The route refuses these either way, but the vendor knows both forms of every place and may admit them.
const PERHAPS_GAINED: Wording = {
  access: 'unknown',
  sentence: (subject) => `the rules may now admit ${subject}; \`locations\` has no pair to tell by`,
};
const PERHAPS_LOST: Wording = { access: 'narrows', sentence: (subject) => `the rules now shut out ${subject}` };

function wordingOf({ before, after }: Shift): Wording {
  if (after === 'allow') return GAINED;
  if (before === 'allow') return LOST;
  return after === 'unknown' ? PERHAPS_GAINED : PERHAPS_LOST;
}

/** The outcome for a place whose other form is not known. */
function outcomeOf(action: Action, other: PlaceForm<unknown>): Outcome {
  return action === 'deny' ? 'deny' : (other.uniform ?? 'unknown');
}

function pairedShifts(before: PlaceRules, after: PlaceRules): Shift[] {
  return [...before.urlidOf, ...after.urlidOf].flatMap(([id, urlid]) =>
    [
      { text: String(id), id },
      { text: urlid, urlid },
    ].map((place) => ({
      label: `${urlid} (${id})`,
      before: judgePlace(before, place).decision,
      after: judgePlace(after, place).decision,
    })),
  );
}

function unpairedIdShifts(before: PlaceRules, after: PlaceRules): Shift[] {
  const paired = new Set([...before.urlidOf.keys(), ...after.urlidOf.keys()]);
  const singles = [...paired].map((id) => ({ from: id, to: id }));
  const runs: (IdRange & Omit<Shift, 'label'>)[] = [];
  for (const { from, to } of stretchesOf([...valuesOf(before.ids), ...valuesOf(after.ids), ...singles])) {
    if (paired.has(from)) continue;
    const was = outcomeOf(judgeId(before.ids, from).action, before.urlids);
    const is = outcomeOf(judgeId(after.ids, from).action, after.urlids);
    const last = runs.at(-1);
    if (last?.to === from - 1 && last.before === was && last.after === is) last.to = to;
    else runs.push({ from, to, before: was, after: is });
  }
  return runs.map((run) => ({ ...run, label: rangeInWords(run) }));
}

function unpairedUrlidEffects(before: PlaceRules, after: PlaceRules): Effect[] {
  if (sameJson(before.urlids, after.urlids) && before.ids.uniform === after.ids.uniform) return [];
  const regions = patternRegions(before.urlids, after.urlids, unique([...before.idOf.keys(), ...after.idOf.keys()]));
  if (!regions) return [{ access: 'unknown', text: 'the location-urlid patterns are too intricate to compare' }];
  const shifts = regions.map((region) => ({
    label: region.pattern,
    before: outcomeOf(region.before, before.ids),
    after: outcomeOf(region.after, after.ids),
  }));
  return describe(shifts, (list) => `places that match ${list}`);
}

function unresolvedShift(before: PlaceRules, after: PlaceRules): Shift {
  const place = { text: 'anywhere' };
  return {
    label: 'places by coordinates, airport or search',
    before: judgePlace(before, place).decision,
    after: judgePlace(after, place).decision,
  };
}
