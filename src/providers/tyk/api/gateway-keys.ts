import { allFinished } from '../../../common/collections.ts';
import { type Json, objectOf } from '../../../common/json.ts';
import { RequestFailure, unexpectedReply } from '../../../http/failure.ts';
import { type Key, readKey } from './keys.ts';

type Get = <Value>(path: string, pick: (body: Json) => Value) => Promise<Value>;

/** Keys are read in batches, so that a failure does not have to wait for thousands of others. */
const BATCH = 64;

function idsIn(body: Json): string[] {
  const { keys } = objectOf(body);
  if (keys === null) return [];
  if (Array.isArray(keys) && keys.every((id) => typeof id === 'string')) return keys;
  throw unexpectedReply('the list "keys"');
}

function hasStatus(error: unknown, status: number): boolean {
  return error instanceof RequestFailure && error.detail.status === status;
}

/** The Gateway lists only ids, and each session takes a request of its own. */
export async function listKeys(get: Get): Promise<Key[]> {
  const ids = await get('/tyk/keys', idsIn);
  const [keys, missing]: [Key[], Set<string>] = [[], new Set()];

  async function read(id: string, query: string): Promise<void> {
    try {
      keys.push(await get(`/tyk/keys/${encodeURIComponent(id)}${query}`, (session) => readKey(id, session)));
    } catch (error) {
      if (!hasStatus(error, 404)) throw error;
      missing.add(id);
    }
  }

  const [first] = ids;
  if (first === undefined) return [];
  // A Gateway that does not hash its keys refuses to look one up by hash.
  let query = '?hashed=true';
  await read(first, query).catch((error: unknown) => {
    if (!hasStatus(error, 400)) throw error;
    query = '';
    return read(first, query);
  });
  for (let start = 1; start < ids.length; start += BATCH)
    await allFinished(ids.slice(start, start + BATCH).map((id) => read(id, query)));
  // A key may end between the listing and its turn. One that is still listed was missed.
  if (missing.size > 0 && (await get('/tyk/keys', idsIn)).some((id) => missing.has(id)))
    throw unexpectedReply('the session of a key');
  return keys;
}
