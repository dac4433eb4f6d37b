import { parseDuration } from './duration.ts';
import { parseInstant } from './zone.ts';

/** An ISO time in UTC, from a time or from how long ago it was. */
export function parseSince(text: string, now: number): string {
  const instant = /^\d{4}-/.test(text) ? parseInstant(text, 'UTC') : Math.max(0, now - parseDuration(text) * 1000);
  return new Date(instant).toISOString();
}
