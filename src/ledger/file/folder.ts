import { randomBytes } from 'node:crypto';
import { mkdir, open, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { codeOf, messageOf, Refusal } from '../../common/errors.ts';
import { digestOf } from '../../common/json.ts';

export const PRIVATE_FILE = 0o600;
const PRIVATE_FOLDER = 0o700;
const ABANDONED_AFTER_MS = 60 * 60 * 1000;

/** A name that is not plain lower case gets a digest, since `HQ` and `hq` are one file on some systems. */
export function fileNameOf(name: string): string {
  if (/^[a-z0-9][a-z0-9._-]{0,99}$/.test(name)) return name;
  return `${name.slice(0, 100).replace(/[^\w-]/g, '_')}~${digestOf(name)}`;
}

/** Turns a system error into a refusal. */
export async function accessing<Value>(folder: string, verb: string, work: () => Promise<Value>): Promise<Value> {
  try {
    return await work();
  } catch (error) {
    if (codeOf(error) === undefined) throw error;
    throw new Refusal(
      `Cannot ${verb} the ledger in ${folder}: ${messageOf(error)}.`,
      'Check that it is a folder on a local disk with free space and that this user owns it, or choose another with --state.',
    );
  }
}

/** Only "no such file" means missing. Any other failure leaves the content unknown. */
export async function unlessMissing<Value>(work: Promise<Value>): Promise<Value | undefined> {
  try {
    return await work;
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

export function readIfPresent(path: string): Promise<Buffer | undefined> {
  return unlessMissing(readFile(path));
}

/** Full paths, sorted. Dot-files are other programs' litter. */
export async function listFiles(directory: string, suffix: string): Promise<string[]> {
  const names = (await unlessMissing(readdir(directory))) ?? [];
  const ours = names.filter((name) => name.endsWith(suffix) && !name.startsWith('.'));
  return ours.sort().map((name) => join(directory, name));
}

export async function syncDirectory(directory: string): Promise<void> {
  const handle = await open(directory, 'r');
  try {
    await handle.sync();
  } finally {
    await handle.close();
  }
}

export async function makeDirectory(directory: string): Promise<void> {
  const firstMade = await mkdir(directory, { recursive: true, mode: PRIVATE_FOLDER });
  if (firstMade === undefined) return;
  for (let made = directory; made.length >= firstMade.length; made = dirname(made)) await syncDirectory(dirname(made));
}

/** Runs before each piece of writing work, because the folder may be removed under a running daemon. */
export async function prepareFolder(folder: string): Promise<void> {
  await makeDirectory(join(folder, 'tmp'));
  await writeFile(join(folder, '.gitignore'), '*\n', { flag: 'wx', mode: PRIVATE_FILE }).catch((error: unknown) => {
    if (codeOf(error) !== 'EEXIST') throw error;
  });
  for (const path of await listFiles(join(folder, 'tmp'), '.partial')) {
    const left = await unlessMissing(stat(path));
    if (left && Date.now() - left.mtimeMs > ABANDONED_AFTER_MS) await rm(path, { force: true });
  }
}

/** A reader sees the old content or the new, never a mix. If `durable`, so does the machine after a power cut. */
export async function replaceFile(
  folder: string,
  path: string,
  content: string | Buffer,
  { durable }: { durable: boolean },
): Promise<void> {
  const partial = join(folder, 'tmp', `${randomBytes(8).toString('hex')}.partial`);
  try {
    await writeFile(partial, content, { flag: 'wx', mode: PRIVATE_FILE, flush: durable });
    await makeDirectory(dirname(path));
    await rename(partial, path);
  } catch (error) {
    await rm(partial, { force: true }).catch(() => {});
    throw error;
  }
  if (durable) await syncDirectory(dirname(path));
}
