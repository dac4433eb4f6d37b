import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import { remember } from '../common/collections.ts';
import { isObject } from '../common/json.ts';
import { LEDGER_FORMAT, type Ledger, type StoredRevision } from './contract.ts';
import { damaged, hasTexts, type Origin, parseVersioned } from './format.ts';

/** So many revisions stay though no record names them, because a revision is saved before it is named. */
export const RECENT_REVISIONS = 10;

export function packRevision(revision: StoredRevision): Promise<Buffer> {
  return promisify(gzip)(JSON.stringify({ formatVersion: LEDGER_FORMAT, revision }));
}

export async function unpackRevision(packed: Buffer, origin: Origin): Promise<StoredRevision> {
  const bytes = await promisify(gunzip)(packed).catch(() => {
    throw damaged(origin, 'it is cut short or is not gzip');
  });
  const revision: unknown = parseVersioned(bytes.toString(), origin).revision;
  if (!isRevision(revision)) throw damaged(origin, 'it holds no revision');
  return revision;
}

function isRevision(value: unknown): value is StoredRevision {
  return (
    hasTexts(value, 'id', 'time') &&
    isObject(value.files) &&
    Object.values(value.files).every((content) => typeof content === 'string')
  );
}

/** Every target asks for a new revision to be saved at the same moment. One save serves them all. */
export function shareSaves(save: Ledger['saveRevision']): Ledger['saveRevision'] {
  const running = new Map<string, Promise<void>>();
  return (id, content) => remember(running, id, () => save(id, content).finally(() => running.delete(id)));
}
