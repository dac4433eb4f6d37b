import { type FileHandle, open, rm, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { isObject, stringifyJson } from '../../common/json.ts';
import { boundEntry, instantOf, newestFirst } from '../audit-entry.ts';
import { type AuditEntry, type HistoryQuery, LEDGER_FORMAT } from '../contract.ts';
import { isAuditEntry, refuseNewer, tryParse } from '../format.ts';
import { listFiles, makeDirectory, PRIVATE_FILE, readIfPresent, syncDirectory, unlessMissing } from './folder.ts';

/*
 * The log is a row of numbered segments. Nothing is ever renamed, so processes need no lock to share it: two that
 * find the last segment full both go on to the same next one, and the kernel keeps their appends apart.
 */

export const SEGMENT_BYTES = 4 * 1024 * 1024;
export const KEPT_SEGMENTS = 16;
const APPEND_BYTES = 1024 * 1024;
const NEWLINE = 0x0a;

export async function appendAudit(folder: string, entries: AuditEntry[]): Promise<void> {
  let text = '';
  let bytes = 0;
  for (const entry of entries) {
    const line = `${stringifyJson({ formatVersion: LEDGER_FORMAT, ...boundEntry(entry) })}\n`;
    if (bytes + Buffer.byteLength(line) > APPEND_BYTES) {
      await append(folder, text, bytes);
      text = '';
      bytes = 0;
    }
    text += line;
    bytes += Buffer.byteLength(line);
  }
  if (bytes > 0) await append(folder, text, bytes);
}

export async function searchAudit(folder: string, query: HistoryQuery): Promise<AuditEntry[]> {
  const found: AuditEntry[] = [];
  for await (const entry of readBackwards(folder)) {
    if (found.length >= query.limit) break;
    if (matches(entry, query)) found.push(entry);
  }
  return newestFirst(found);
}

/** In the order stored. */
export async function readWholeAudit(folder: string): Promise<AuditEntry[]> {
  const entries: AuditEntry[] = [];
  for await (const entry of readBackwards(folder)) entries.push(entry);
  return entries.reverse();
}

function matches(entry: AuditEntry, { targets, kind, name, since }: HistoryQuery): boolean {
  return (
    (targets === undefined || targets.includes(entry.target)) &&
    (kind === undefined || entry.kind === kind) &&
    (name === undefined || entry.name === name) &&
    (since === undefined || instantOf(entry.time) >= instantOf(since))
  );
}

function segmentPath(folder: string, number: number): string {
  return join(folder, 'audit', `${String(number).padStart(6, '0')}.jsonl`);
}

async function segmentsNewestFirst(folder: string): Promise<number[]> {
  const names = (await listFiles(join(folder, 'audit'), '.jsonl')).map((path) => basename(path, '.jsonl'));
  const numbers = names.filter((name) => /^\d{6,}$/.test(name)).map(Number);
  return numbers.sort((left, right) => right - left);
}

async function append(folder: string, text: string, bytes: number): Promise<void> {
  const directory = join(folder, 'audit');
  const segments = await segmentsNewestFirst(folder);
  const [last = 0] = segments;
  const lastFile = await unlessMissing(stat(segmentPath(folder, last)));
  const number = lastFile && lastFile.size + bytes < SEGMENT_BYTES ? last : last + 1;
  if (!lastFile) await makeDirectory(directory);

  const handle = await open(segmentPath(folder, number), 'a+', PRIVATE_FILE);
  try {
    const content = Buffer.from((await endsMidLine(handle)) ? `\n${text}` : text);
    // `appendFile` writes in pieces, between which another process could append. This repeats only on a full disk.
    for (let done = 0; done < content.length; ) done += (await handle.write(content, done)).bytesWritten;
    await handle.datasync();
  } finally {
    await handle.close();
  }
  for (const old of segments) if (old <= number - KEPT_SEGMENTS) await rm(segmentPath(folder, old), { force: true });
  // Also for a segment that another process has just made, and may not have synced yet.
  await syncDirectory(directory);
}

async function endsMidLine(handle: FileHandle): Promise<boolean> {
  const { size } = await handle.stat();
  if (size === 0) return false;
  const { buffer } = await handle.read(Buffer.alloc(1), 0, 1, size - 1);
  return buffer[0] !== NEWLINE;
}

async function* readBackwards(folder: string): AsyncGenerator<AuditEntry> {
  for (const number of await segmentsNewestFirst(folder)) {
    const path = segmentPath(folder, number);
    const bytes = (await readIfPresent(path)) ?? Buffer.alloc(0);
    for (let end = bytes.length; end > 0; ) {
      const start = bytes.lastIndexOf(NEWLINE, end - 1) + 1;
      const entry = decodeLine(bytes.toString('utf8', start, end), path);
      if (entry) yield entry;
      end = start - 1;
    }
  }
}

/** A line torn by a crash is passed over. Its write was never confirmed to the caller. */
function decodeLine(line: string, path: string): AuditEntry | undefined {
  const document = line === '' ? undefined : tryParse(line);
  if (!isObject(document)) return undefined;
  refuseNewer(document, `The audit log ${path}`);
  const { formatVersion: _, ...entry } = document;
  return isAuditEntry(entry) ? entry : undefined;
}
