import { quote } from '../common/words.ts';

/** A long run that mixes letters with digits, or that keeps changing case, is no word that a person chose. */
export function looksLikeSecret(text: string): boolean {
  const runs = text.match(/[A-Za-z0-9+=]{16,}|[0-9a-f-]{32,}/g) ?? [];
  return runs.some((run) => (run.match(/[A-Za-z]\d|\d[A-Za-z]|[a-z][A-Z][A-Z]/g)?.length ?? 0) >= 3);
}

/** For text in the place of a name, where a token may have been pasted by mistake. */
export function quoteName(text: string): string {
  return looksLikeSecret(text) ? '(not shown: it looks like a secret)' : quote(text);
}
