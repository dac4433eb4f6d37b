import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cp, mkdtemp, readdir, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { expect, onTestFinished, vi } from 'vitest';
import { Refusal } from '../../src/common/errors.ts';
import type { Lease, Ledger, Patch } from '../../src/ledger/contract.ts';
import { openLedger } from '../../src/ledger/open.ts';
import { ADDRESS, FULL_PATCH, OLD_ADDRESS, owning, revision } from './samples.ts';

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

export async function scratchFolder(): Promise<string> {
  const folder = await mkdtemp(join(tmpdir(), 'ledger-'));
  onTestFinished(() => rm(folder, { recursive: true, force: true }));
  return folder;
}

export async function open(location: string): Promise<Ledger> {
  const ledger = await openLedger(location);
  onTestFinished(() => ledger.close());
  return ledger;
}

export async function leaseOf(ledger: Ledger, target = 'hq', address = ADDRESS): Promise<Lease> {
  const lease = await ledger.acquire(target, address);
  if (!lease) throw new Error(`${target} is busy.`);
  return lease;
}

export async function store(ledger: Ledger, patch: Patch, target = 'hq', address = ADDRESS): Promise<void> {
  const lease = await leaseOf(ledger, target, address);
  await lease.commit(patch).finally(() => lease.release());
}

export async function namesIn(ledger: Ledger, target = 'hq'): Promise<string[]> {
  return [...(await ledger.read(target, ADDRESS)).objects.keys()];
}

export function eventually<Value>(check: () => Value | Promise<Value>): Promise<Value> {
  return vi.waitFor(check, { timeout: 60_000, interval: 50 });
}

export async function refusalOf(work: Promise<unknown>): Promise<string> {
  const error = await work.then(
    () => undefined,
    (thrown: unknown) => thrown,
  );
  expect(error).toBeInstanceOf(Refusal);
  return (error as Refusal).message;
}

/** Every path below a folder, with the content of each file. */
export async function contentsOf(folder: string): Promise<Record<string, string>> {
  const contents: Record<string, string> = {};
  for (const path of await readdir(folder, { recursive: true })) {
    contents[path] = await readFile(join(folder, path), 'latin1').catch(() => '');
  }
  return contents;
}

export async function copyOfFixture(): Promise<string> {
  const folder = await scratchFolder();
  await cp(here('fixtures/format-1'), folder, { recursive: true });
  return folder;
}

export async function expectFixtureIn(ledger: Ledger): Promise<void> {
  const { audit, ...record } = FULL_PATCH;
  expect(await ledger.addresses()).toEqual([
    { target: 'hq', address: ADDRESS },
    { target: 'hq', address: OLD_ADDRESS },
  ]);
  expect(await ledger.read('hq', ADDRESS)).toEqual({ ...record, otherAddresses: [OLD_ADDRESS] });
  expect((await ledger.read('hq', OLD_ADDRESS)).objects).toEqual(owning('former').objects);
  expect(await ledger.history({ limit: 10 })).toEqual(audit);
  expect(await ledger.loadRevision('r1')).toEqual(revision('r1'));
  expect(await ledger.statuses()).toEqual(new Map([['hq', { state: 'converged' }]]));
}

export interface Writer {
  process: ChildProcess;
  /** How many commits it has reported as durable. */
  confirmed(): number;
  exited: Promise<unknown>;
}

/** Runs `writer.ts` in a process of its own, and waits for its first commit. */
export async function startWriter(location: string, target: string, commits = Infinity): Promise<Writer> {
  const outfile = join(await scratchFolder(), 'writer.mjs');
  const js = `import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);`;
  await build({
    entryPoints: [here('writer.ts')],
    outfile,
    bundle: true,
    platform: 'node',
    format: 'esm',
    banner: { js },
  });
  const child = spawn(process.execPath, [outfile, location, target, String(commits)], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const exited = once(child, 'close');
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await exited;
  });
  let confirmed = 0;
  child.stdout.on('data', (dots: Buffer) => {
    confirmed += dots.length;
  });
  await eventually(() => expect(confirmed).toBeGreaterThan(0));
  return { process: child, confirmed: () => confirmed, exited };
}
