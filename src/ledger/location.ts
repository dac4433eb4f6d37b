import { unescape as decodeLeniently } from 'node:querystring';
import { Refusal } from '../common/errors.ts';
import { registerSecret } from '../common/secrets.ts';

export type Location = { folder: string } | { url: string };

/** Tells a folder from a database, and registers the database's password as a secret. No refusal quotes the URL. */
export function parseLocation(location: string): Location {
  const fix = 'Give --state a folder or a postgres:// URL.';
  if (location.trim() === '') throw new Refusal('The location of the ledger is empty.', fix);
  const [, scheme, authority = '', rest = ''] =
    /^([a-z][a-z0-9+.:-]+):\/\/([^/?#]*)(.*)$/is.exec(location.trim()) ?? [];
  if (scheme === undefined) return { folder: location };
  if (!/^postgres(ql)?$/i.test(scheme)) throw new Refusal(`A ledger cannot be kept at a ${scheme}:// URL.`, fix);
  if (rest.includes('@')) {
    // Part of a password would be taken for the host or the database, and so be printed.
    throw new Refusal(
      'The PostgreSQL URL is ambiguous: it has an "@" after a "/", "?" or "#".',
      'Percent-encode those characters in the user name and the password.',
    );
  }
  const passwords = [/:(.*)@/s.exec(authority)?.[1], /[?&]password=([^&]*)/.exec(rest)?.[1], process.env.PGPASSWORD];
  for (const password of passwords) {
    if (!password) continue;
    registerSecret(password);
    registerSecret(decodeLeniently(password));
  }
  return { url: location.trim() };
}
