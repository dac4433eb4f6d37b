import { join } from 'node:path';
import { isObject, type JsonObject, objectOf, stringifyJson } from '../../common/json.ts';
import { LEDGER_FORMAT } from '../contract.ts';
import { isKnownFormat, tryParse } from '../format.ts';
import { fileNameOf, listFiles, prepareFolder, readIfPresent, replaceFile } from './folder.ts';

export async function writeStatuses(folder: string, statuses: Map<string, JsonObject>): Promise<void> {
  await prepareFolder(folder);
  for (const [target, status] of statuses) {
    const text = `${stringifyJson({ formatVersion: LEDGER_FORMAT, target, status })}\n`;
    await replaceFile(folder, join(folder, 'statuses', `${fileNameOf(target)}.json`), text, { durable: false });
  }
}

/** A status is not synced and the next cycle writes it anew, so one that makes no sense is left out. */
export async function readStatuses(folder: string): Promise<Map<string, JsonObject>> {
  const statuses = new Map<string, JsonObject>();
  for (const path of await listFiles(join(folder, 'statuses'), '.json')) {
    const { formatVersion, target, status } = objectOf(tryParse((await readIfPresent(path))?.toString() ?? ''));
    if (isKnownFormat(formatVersion) && typeof target === 'string' && isObject(status)) statuses.set(target, status);
  }
  return statuses;
}
