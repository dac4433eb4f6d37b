import { codeOf, messageOf, Refusal } from '../common/errors.ts';
import { registerSecret } from '../common/secrets.ts';
import type { Cursor } from './cursor.ts';
import { decodeText } from './decode.ts';
import type { Reference } from './schema.ts';
import { looksLikeSecret, quoteName } from './secret-detection.ts';

// The values of gatehouse.yaml that come from outside it, and the forms that they must have.

export type Environment = Record<string, string | undefined>;
export type ReadFile = (path: string) => Promise<Buffer>;

/** Messages never quote the URL, which may hold a password. */
export function parseUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) {
    throw new Refusal('This is not an HTTP address.', 'Write it as https://host:port.');
  }
  if (url.username || url.password) throw new Refusal('This address holds a user name or password.', 'Remove them.');
  return url;
}

/** A target's address in one spelling, with no trailing slash. */
export function parseAddress(text: string): string {
  const url = parseUrl(text);
  if (url.search || url.hash) throw new Refusal('This address has a query or a fragment.', 'Remove it.');
  return url.origin + url.pathname.replace(/\/+$/, '');
}

/** Lower-case hex, from the forms that browsers and OpenSSL show. */
export function parseFingerprint(text: string): string {
  const hex = text
    .toLowerCase()
    .replace(/^sha-?256( fingerprint)?[:=/ ]/, '')
    .replace(/[: ]/g, '');
  if (/^[0-9a-f]{64}$/.test(hex)) return hex;
  throw new Refusal(
    'This is not a SHA-256 fingerprint.',
    'It has 64 hex digits; "gatehouse doctor" shows the one to pin.',
  );
}

/** Folders often have random names, so only the last part of a path can be a pasted secret. */
function quotePath(path: string): string {
  return looksLikeSecret(path.slice(path.lastIndexOf('/') + 1)) ? quoteName(path) : JSON.stringify(path);
}

export async function readNamedText(path: string, readFile: ReadFile, cursor: Cursor): Promise<string> {
  const bytes = await readFile(path).catch((error: unknown) => {
    const cause = codeOf(error) === 'ENOENT' ? 'it does not exist' : (codeOf(error) ?? messageOf(error));
    throw new Refusal([
      cursor.problem(`The file ${quotePath(path)} cannot be read: ${cause}.`, 'Check its path and permissions.'),
    ]);
  });
  return decodeText(path, bytes);
}

export interface PlacedReference {
  reference: Reference;
  cursor: Cursor;
  readFile: ReadFile;
}

/** Reads afresh each time, so that a file can rotate. Unset or empty is an error. */
export async function readReference(
  { reference, cursor, readFile }: PlacedReference,
  env: Environment,
): Promise<string> {
  const { env: variable, file = '' } = reference;
  const text = variable === undefined ? await readNamedText(file, readFile, cursor) : env[variable];
  if (typeof text === 'string' && text.trim() !== '') return text.replace(/\r?\n$/, '');
  const subject =
    variable === undefined
      ? `The file ${quotePath(file)}`
      : `The environment variable ${/^\w+$/.test(variable) && !looksLikeSecret(variable) ? variable : 'named here'}`;
  throw new Refusal([
    cursor.problem(`${subject} is ${text === undefined ? 'not set' : 'empty'}.`, 'Give it its value.'),
  ]);
}

export async function readSecret(placed: PlacedReference, env: Environment): Promise<string> {
  const secret = await readReference(placed, env);
  registerSecret(secret);
  registerSecret(secret.trim());
  return secret;
}
