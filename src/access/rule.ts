import type { Timetable } from '../calendar/timetable.ts';
import type { Problem } from '../common/errors.ts';
import { quote, suggest } from '../common/words.ts';
import type { Cursor, Reference } from '../manifest/cursor.ts';
import { type AccessState, type Holder, isCalled, keyOfHolder, nameableIn, resourcesCalled } from './model.ts';
import { WORDS } from './sentences.ts';

// What an AccessRule says, and whom it speaks of.

/** An AccessRule, on one target. */
export interface Rule {
  readonly name: string;
  readonly cursor: Cursor;
  readonly resources: readonly Reference[];
  readonly mode: 'never' | 'only' | 'always';
  readonly holders: readonly Reference[];
  /** When it applies. Absent for all the time. */
  readonly hours?: { readonly timetable: Timetable; readonly zone: string };
}

export interface Subject {
  readonly holder: Holder;
  /** The rule's group or policy that the holder belongs to. */
  readonly named?: Holder;
}

const ANYONE = 'anyone';

function holdersCalled(state: AccessState, name: string): Holder[] {
  const { holders } = state;
  // Where nobody gets in without a credential, "anyone" can only mean all holders.
  if (name === ANYONE && !holders.some(({ type }) => type === ANYONE))
    return holders.filter((holder) => !holder.standsFor && !holder.memberOf?.length);
  const nameable = nameableIn(state);
  const exact = nameable.filter((holder) => holder.name === name);
  return exact.length > 0 ? exact : nameable.filter((holder) => isCalled(holder, name));
}

/** The names that match nothing, as far as that can be known. `always` may name a holder that is about to go. */
export function problemsWith(rule: Rule, before: AccessState, after: AccessState): Problem[] {
  const miss = ({ name, cursor }: Reference, noun: string, known: readonly { name: string }[]): Problem =>
    cursor.problem(
      `There is no ${noun} ${quote(name)}.`,
      suggest(
        name,
        known.map((each) => each.name),
      ) ?? 'Remove it from the rule.',
    );
  const isKnown = ({ name }: Reference): boolean =>
    name === ANYONE ||
    (rule.mode === 'always' ? [before, after] : [after]).some((state) => holdersCalled(state, name).length > 0);
  const { type, listsAll, resources } = after;
  const nameable = nameableIn(after);
  return [
    ...rule.resources
      .filter(({ name }) => listsAll.resources && resourcesCalled(after, name).length === 0)
      .map((each) => miss(each, WORDS[type].noun, resources)),
    ...rule.holders
      .filter((each) => listsAll.holders && !isKnown(each))
      .map((each) => miss(each, type === 'door' ? 'user group' : 'policy', nameable)),
  ];
}

/** The holders that the rule speaks of, by key, each with the name in the rule that takes it in. */
export function subjectsOf({ holders: names, mode }: Rule, states: AccessState[]): Map<string, Subject> {
  const named = names.flatMap(({ name }): Holder[] => {
    const found = states.flatMap((state) => holdersCalled(state, name));
    return found.length > 0
      ? found
      : [{ type: states[0]?.type === 'door' ? 'group' : 'policy', id: name, name, holdings: [] }];
  });
  const [keys, byId] = [new Set(named.map(keyOfHolder)), new Map(named.map((holder) => [holder.id, holder]))];
  const namesAllHolders = names.some(({ name }) => name === ANYONE) && !named.some(({ type }) => type === ANYONE);
  const subjects = new Map<string, Subject>();
  for (const holder of [...named, ...states.flatMap(({ holders }) => holders)]) {
    const through = keys.has(keyOfHolder(holder)) ? holder : holder.memberOf?.map((id) => byId.get(id)).find(Boolean);
    const mayBeNamed = mode === 'never' && (holder.standsFor === 'anybody' || (holder.standsFor && namesAllHolders));
    // What is open to anyone is open to those whom the rule names.
    const isOpenToAll = mode === 'never' && holder.type === ANYONE;
    if (mode === 'only' ? !through : through || mayBeNamed || isOpenToAll)
      subjects.set(keyOfHolder(holder), { holder, named: through });
  }
  return subjects;
}
