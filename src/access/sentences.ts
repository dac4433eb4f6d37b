import { isoTime } from '../common/clock.ts';
import { remember } from '../common/collections.ts';
import { count, listInWords } from '../common/words.ts';
import { addressesInWords } from './addresses.ts';
import type { Difference } from './compare.ts';
import { hoursTermsInWords } from './hours.ts';
import type { Holder, ResourceType } from './model.ts';
import { appliesToAll, type Term, termsOfType } from './terms.ts';

// A door policy lets somebody badge in. It never "opens" a door, which would read as unlocking it.
export const WORDS: Record<
  ResourceType,
  { verb: string; noun: string; itsHolders: string; holdersOf: string; one: string; many: string }
> = {
  door: {
    verb: 'badge into',
    noun: 'door',
    itsHolders: 'its holders',
    holdersOf: 'holders of',
    one: 'person',
    many: 'people',
  },
  api: { verb: 'call', noun: 'API', itsHolders: 'its keys', holdersOf: 'keys with', one: 'key', many: 'keys' },
  proxy: {
    verb: 'call',
    noun: 'proxy',
    itsHolders: 'callers',
    holdersOf: 'callers under',
    one: 'credential',
    many: 'credentials',
  },
};

type Collective = Pick<Holder, 'type' | 'name' | 'people'>;

/** "Contractors (12 people)", "keys with gold and trial". They are all of one type. */
export function holdersInWords(holders: readonly Collective[], type: ResourceType): string {
  const { holdersOf, one, many } = WORDS[type];
  const counted = ({ name, people }: Collective): string =>
    people === undefined ? name : `${name} (${count(people, one, many)})`;
  return `${holders[0]?.type === 'policy' ? `${holdersOf} ` : ''}${listInWords(holders.map(counted), 4)}`;
}

/** `resources` is empty for a term of the policy as a whole. */
export function differenceInWords(
  difference: Difference,
  type: ResourceType,
  holders: string,
  resources: string,
): string {
  const { access, subject, words } = difference;
  if (subject !== undefined) return `${subject}${resources && ` on ${resources}`} ${words}`;
  return `${holders} may ${access === 'widens' ? 'now' : 'no longer'} ${resources ? `${WORDS[type].verb} ${resources}` : 'get in'} ${words}`.trim();
}

function restrictionInWords(term: Term, now: number): string | undefined {
  const day = (time: number): string => isoTime(time).replace(/:00\.000Z$|\.000Z$/, 'Z');
  switch (term.type) {
    case 'hours':
      return appliesToAll(term) ? undefined : hoursTermsInWords([term], now);
    case 'span':
      return [term.from && `from ${day(term.from)}`, term.until && `until ${day(term.until)}`]
        .filter(Boolean)
        .join(' ');
    case 'addresses':
      return `from ${addressesInWords(term.admits, term.entries)}`;
    case 'set':
      return `${term.subject} ${listInWords(term.members)}`;
    case 'requests':
      return `only ${listInWords(
        term.rules.map(({ methods, pattern }) => `${methods.join('|')} ${pattern}`),
        10,
      )}`;
    case 'limit':
      return typeof term.allowance === 'string' ? undefined : `${term.subject} is ${term.words}`;
    case 'rank':
      return term.rank === Infinity ? undefined : `${term.subject} is ${term.words}`;
    case 'opaque':
      return `${term.subject} applies`;
  }
}

/** The hours in which every call may come, and a phrase for each of the other terms. */
export function termsInWords(terms: readonly Term[], now: number): { hours: string; limits: string[] } {
  const limits = terms.flatMap((term) => {
    const words = restrictionInWords(term, now);
    return words ? [[words, ...(term.only ?? []).map((each) => each.words)].join(', ')] : [];
  });
  return { hours: hoursTermsInWords(termsOfType(terms, 'hours').filter(appliesToAll), now), limits };
}

/** Returns a function that gives the difference which gaining or losing a whole resource on some terms makes. */
export function wholeTeller(type: ResourceType, now: number): (terms: readonly Term[], isGain: boolean) => Difference {
  const known = new Map<string, string>();
  return (terms, isGain) => {
    const hours = termsOfType(terms, 'hours').filter(appliesToAll);
    const when = remember(known, hours.map(({ digest }) => digest).join(), () => hoursTermsInWords(hours, now));
    const [rules] = termsOfType(terms, 'requests');
    // Only a door is expected to have hours.
    const parts = [
      type === 'door' || hours.length > 0 ? when : '',
      rules ? `(${count(rules.rules.length, 'URL rule')})` : '',
    ];
    return isGain ? { access: 'widens', words: parts.filter(Boolean).join(' ') } : { access: 'narrows', words: '' };
  };
}
