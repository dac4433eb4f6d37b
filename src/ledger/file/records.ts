import { basename, join } from 'node:path';
import { stringifyJson } from '../../common/json.ts';
import { LEDGER_FORMAT, type TargetRecord } from '../contract.ts';
import {
  damaged,
  hasTexts,
  isAuditEntry,
  isListOf,
  isOwned,
  isPendingDeploy,
  isRollout,
  type Origin,
  parseVersioned,
} from '../format.ts';
import { fileNameOf, listFiles, readIfPresent, replaceFile } from './folder.ts';

export type StoredRecord = Omit<TargetRecord, 'otherAddresses'>;

export interface TargetFile {
  target: string;
  /** By address. */
  records: Map<string, StoredRecord>;
}

const FIX =
  'Restore it from a back-up, or move it aside: Gatehouse then adopts what the manifests name and deletes nothing.';

/** A daemon mostly reads what it wrote itself, and a large file is much quicker to compare than to parse. */
const lastWritten = new Map<string, { bytes: Buffer; file: TargetFile }>();
const WORTH_REMEMBERING = 200_000;

function copyOf({ target, records }: TargetFile): TargetFile {
  return { target, records: new Map(records) };
}

function pathOf(folder: string, target: string): string {
  return join(folder, 'targets', `${fileNameOf(target)}.json`);
}

export async function readTarget(folder: string, target: string): Promise<TargetFile> {
  return (await readPath(pathOf(folder, target))) ?? { target, records: new Map() };
}

export async function readAllTargets(folder: string): Promise<TargetFile[]> {
  const files: TargetFile[] = [];
  for (const path of await listFiles(join(folder, 'targets'), '.json')) {
    const file = await readPath(path);
    if (file) files.push(file);
  }
  return files;
}

export function writeTarget(folder: string, file: TargetFile): Promise<void> {
  const [path, bytes] = [pathOf(folder, file.target), Buffer.from(encodeFile(file))];
  if (bytes.length > WORTH_REMEMBERING) lastWritten.set(path, { bytes, file: copyOf(file) });
  return replaceFile(folder, path, bytes, { durable: true });
}

async function readPath(path: string): Promise<TargetFile | undefined> {
  const bytes = await readIfPresent(path);
  if (!bytes) return undefined;
  const known = lastWritten.get(path);
  if (known?.bytes.equals(bytes)) return copyOf(known.file);
  const origin: Origin = { place: `The ledger file ${path}`, fix: FIX };
  const { target, records } = parseVersioned(bytes.toString(), origin);
  if (typeof target !== 'string' || !Array.isArray(records)) throw damaged(origin, 'it lacks "target" or "records"');
  if (`${fileNameOf(target)}.json` !== basename(path)) throw damaged(origin, 'it belongs to another target');
  const byAddress = new Map(records.map((record) => decodeRecord(record, origin)));
  if (byAddress.size < records.length) throw damaged(origin, 'it has two records for one address');
  return { target, records: byAddress };
}

function decodeRecord(record: unknown, origin: Origin): [string, StoredRecord] {
  if (!hasTexts(record, 'address')) throw damaged(origin, 'a record has no address');
  const { objects, deploys, rollout, inflight }: Record<string, unknown> = record;
  const malformed = (member: string): Error => damaged(origin, `"${member}" has the wrong shape`);
  if (!isPairsOf(objects, isOwned)) throw malformed('objects');
  if (!isPairsOf(deploys, isPendingDeploy)) throw malformed('deploys');
  if (!isRollout(rollout)) throw malformed('rollout');
  if (!isListOf(inflight, isAuditEntry)) throw malformed('inflight');
  return [String(record.address), { objects: new Map(objects), deploys: new Map(deploys), rollout, inflight }];
}

function isPairsOf<Value>(pairs: unknown, isValue: (value: unknown) => value is Value): pairs is [string, Value][] {
  return (
    Array.isArray(pairs) &&
    pairs.every((pair) => Array.isArray(pair) && typeof pair[0] === 'string' && isValue(pair[1]))
  );
}

/** Laid out by hand with one object a line, which suits `grep` and `diff` and is half the size of indented JSON. */
function encodeFile({ target, records }: TargetFile): string {
  return `{
  "formatVersion": ${LEDGER_FORMAT},
  "target": ${stringifyJson(target)},
  "records": [${[...records].map(([address, record]) => encodeRecord(address, record)).join(',')}
  ]
}
`;
}

function encodeRecord(address: string, { objects, deploys, rollout, inflight }: StoredRecord): string {
  return `
    {
      "address": ${stringifyJson(address)},
      "rollout": ${stringifyJson(rollout)},
      "inflight": ${encodeList(inflight)},
      "deploys": ${encodeList(deploys)},
      "objects": ${encodeList(objects)}
    }`;
}

function encodeList(items: Iterable<unknown>): string {
  const lines = Array.from(items, (item) => stringifyJson(item));
  return lines.length === 0 ? '[]' : `[\n        ${lines.join(',\n        ')}\n      ]`;
}
