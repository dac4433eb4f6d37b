import { distance } from 'fastest-levenshtein';

export function count(amount: number, noun: string, plural = `${noun}s`): string {
  return `${amount} ${amount === 1 ? noun : plural}`;
}

/** "a, b and c", cut short past `most` items. */
export function listInWords(items: readonly string[], most = 6, conjunction = 'and'): string {
  const shown = items.length > most ? [...items.slice(0, most - 1), `${items.length - most + 1} more`] : [...items];
  const last = shown.pop() ?? '';
  return shown.length > 0 ? `${shown.join(', ')} ${conjunction} ${last}` : last;
}

export function quote(text: string): string {
  return JSON.stringify(text.length > 120 ? `${text.slice(0, 117)}...` : text);
}

/** Composed and decomposed accents are one name. */
export function normalName(name: string): string {
  return name.normalize('NFC');
}

function byNearness(word: string, candidates: Iterable<string>): { name: string; edits: number }[] {
  const wanted = word.slice(0, 200).toLowerCase();
  return [...new Set(candidates)]
    .map((name) => ({ name, edits: distance(wanted, name.toLowerCase()) }))
    .sort((left, right) => left.edits - right.edits);
}

/** The candidate that `word` is probably a slip for. */
export function likelySpelling(word: string, candidates: Iterable<string>): string | undefined {
  const [best] = byNearness(word, candidates);
  return best && best.edits <= Math.max(2, word.length / 3) ? best.name : undefined;
}

/** The fix for a name that matched nothing: the likely spelling, else the nearest names. */
export function suggest(word: string, candidates: Iterable<string>): string | undefined {
  const all = [...candidates];
  const likely = likelySpelling(word, all);
  if (likely !== undefined) return `Did you mean ${quote(likely)}?`;
  const nearest = byNearness(word, all);
  if (nearest.length === 0) return undefined;
  const names = nearest.slice(0, 8).map(({ name }) => quote(name));
  return `${nearest.length > 8 ? 'The nearest are' : 'Use'} ${listInWords(names, 8, 'or')}.`;
}

/** Makes control characters visible, so that a name cannot steer a terminal or forge a line. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
