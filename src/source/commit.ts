import { readFile, realpath } from 'node:fs/promises';
import { resolve } from 'node:path';
import { unique } from '../common/collections.ts';
import { Refusal } from '../common/errors.ts';
import { pathWithin } from '../common/paths.ts';
import { findCommit, git, gitTextIfAny, type Repository } from './git.ts';
import { checkFolderLink, resolveLinks, strayLink } from './links.ts';
import {
  type Commit,
  isLitter,
  isPolicyFile,
  LARGEST_FILE,
  type Snapshot,
  type SourceFile,
  submoduleRefusal,
  tooLarge,
} from './snapshot.ts';

const LINK = '120000';
const SUBMODULE = '160000';

interface TreeEntry {
  mode: string;
  id: string;
}

type Tree = Map<string, TreeEntry>;

async function listTree({ top, prefix }: Repository, sha: string): Promise<Tree> {
  const args = ['--literal-pathspecs', 'ls-tree', '-r', '-z', '--full-tree', sha, ...(prefix ? ['--', prefix] : [])];
  const tree: Tree = new Map();
  for (const line of (await git(top, args)).toString().split('\0').slice(0, -1)) {
    const tab = line.indexOf('\t');
    const id = line.slice(line.lastIndexOf(' ', tab) + 1, tab);
    tree.set(line.slice(tab + 1 + prefix.length), { mode: line.slice(0, 6), id });
  }
  return tree;
}

/** Blobs by id. Those over the size limit are left out. */
async function readBlobs(top: string, ids: string[]): Promise<Map<string, Buffer>> {
  const blobs = new Map<string, Buffer>();
  if (ids.length === 0) return blobs;
  const listing = (await git(top, ['cat-file', '--batch-check'], { input: `${ids.join('\n')}\n` })).toString();
  const sized = listing
    .trimEnd()
    .split('\n')
    .map((line) => line.split(' '));
  const missing = sized.find(([, type]) => type !== 'blob');
  if (missing) throw new Refusal(`The repository lacks the object ${missing[0]}.`, 'Clone it again, without a filter.');
  const wanted = sized.filter(([, , size]) => Number(size) <= LARGEST_FILE);
  const output = await git(top, ['cat-file', '--batch'], { input: wanted.map(([id]) => `${id}\n`).join('') });
  let offset = 0;
  for (const [id = '', , size] of wanted) {
    const start = output.indexOf('\n', offset) + 1;
    offset = start + Number(size) + 1;
    // A copy, so that one long-lived file does not pin the whole batch in memory.
    blobs.set(id, Buffer.from(output.subarray(start, offset - 1)));
  }
  return blobs;
}

function isPassedOver(path: string, { mode }: TreeEntry): boolean {
  const name = path.slice(path.lastIndexOf('/') + 1);
  const isDotFolder = (mode === LINK || mode === SUBMODULE) && name.startsWith('.') && !isPolicyFile(name);
  return isDotFolder || isLitter(name) || /(^|\/)\.[^/]*\//.test(path);
}

interface Listing {
  /** Each policy file's path, and the path that it really has. */
  found: [path: string, real: string][];
  unreadable: Snapshot['unreadable'];
}

function listPolicyFiles(tree: Tree, links: Map<string, string>): Listing {
  const listing: Listing = { found: [], unreadable: new Map() };

  function take(path: string, source: string): void {
    const real = links.has(source) ? resolveLinks(source, (each) => links.get(each)) : source;
    const entry = tree.get(real);
    if (entry?.mode === SUBMODULE) throw submoduleRefusal();
    if (entry) {
      if (isPolicyFile(path)) listing.found.push([path, real]);
      return;
    }
    const below = [...tree].filter(([other]) => other.startsWith(`${real}/`));
    if (below.length === 0 && real !== '') throw strayLink('nowhere');
    checkFolderLink(source, real, source !== path);
    for (const [other, child] of below) visit(path + other.slice(real.length), other, child);
  }

  function visit(path: string, source: string, entry: TreeEntry): void {
    try {
      if (!isPassedOver(path, entry)) take(path, source);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      listing.unreadable.set(path, error);
    }
  }

  for (const [path, entry] of tree) visit(path, path, entry);
  return listing;
}

/** A file in the repository comes from the commit. Only one that Git does not track, such as a token, is read from disk. */
async function readNamedFile(repository: Repository, sha: string, named: string): Promise<Buffer> {
  const { top, prefix, bare } = repository;
  const onDisk = resolve(top, prefix, named);
  const path = pathWithin(top, onDisk) ?? pathWithin(top, await realpath(onDisk).catch(() => onDisk));
  if (path === undefined) return readFile(onDisk);
  const reply = await git(top, ['cat-file', '--batch', '--follow-symlinks'], { input: `${sha}:${path}\n` });
  const header = reply.subarray(0, reply.indexOf('\n')).toString();
  if (/^[0-9a-f]+ blob \d+$/.test(header)) return reply.subarray(header.length + 1, -1);
  if (!bare && header.endsWith(' missing') && (await realpath(onDisk)) === resolve(top, path)) {
    if ((await gitTextIfAny(top, ['--literal-pathspecs', 'ls-files', '--', path])) === '') return readFile(onDisk);
  }
  throw new Refusal(`it is not a file in commit ${sha.slice(0, 7)}`);
}

/** Reads a commit without a checkout. Content that `previous` holds is not read again. */
export async function readCommit(
  repository: Repository,
  commit: Commit,
  label: string,
  previous?: Snapshot,
): Promise<Snapshot> {
  const tree = await listTree(repository, commit.sha);
  const linkEntries = [...tree].filter(([, entry]) => entry.mode === LINK);
  const targets = await readBlobs(repository.top, unique(linkEntries.map(([, entry]) => entry.id)));
  const links = new Map(linkEntries.map(([path, entry]) => [path, String(targets.get(entry.id))]));

  const files = new Map<string, SourceFile>();
  const { found, unreadable } = listPolicyFiles(tree, links);
  const unread: { path: string; id: string; realPath?: string }[] = [];
  for (const [path, real] of found) {
    const [id, known] = [tree.get(real)?.id ?? '', previous?.files.get(path)];
    const realPath = real === path ? undefined : real;
    if (known?.id === id && known.realPath === realPath) files.set(path, known);
    else unread.push({ path, id, realPath });
  }
  const blobs = await readBlobs(repository.top, unique(unread.map(({ id }) => id)));
  for (const { path, id, realPath } of unread) {
    const bytes = blobs.get(id);
    if (bytes) files.set(path, { id, bytes, realPath });
    else unreadable.set(path, tooLarge());
  }
  return {
    label,
    files,
    unreadable,
    commit,
    time: commit.time,
    readNamedFile: namedFileReader(repository, commit.sha),
  };
}

/** Made apart from `readCommit`, so that a snapshot does not keep the one before it alive. */
function namedFileReader(repository: Repository, sha: string): Snapshot['readNamedFile'] {
  return (path) => readNamedFile(repository, sha, path);
}

function withoutReturns(bytes: Buffer): string {
  return bytes.toString('latin1').replaceAll('\r\n', '\n');
}

/** Whether a directory holds just what a commit does, apart from the line endings that Git may convert. */
export function hasSameContent(directory: Snapshot, commit: Snapshot): boolean {
  const isSame = ([path, { id, bytes }]: [string, SourceFile]): boolean => {
    const other = commit.files.get(path);
    return other !== undefined && (other.id === id || withoutReturns(other.bytes) === withoutReturns(bytes));
  };
  return directory.files.size === commit.files.size && [...directory.files].every(isSame);
}

/** A directory's snapshot with its commit, if nothing in it is uncommitted. */
export async function withHeadCommit(directory: Snapshot, repository: Repository | undefined): Promise<Snapshot> {
  const commit = repository && (await findCommit(repository, 'HEAD'));
  const isClean =
    repository && commit && hasSameContent(directory, await readCommit(repository, commit, directory.label, directory));
  return isClean ? { ...directory, commit, time: commit.time } : directory;
}
