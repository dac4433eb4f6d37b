import { appendFile, mkdir, readdir, readFile, rm, stat, truncate, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { KEPT_SEGMENTS, SEGMENT_BYTES } from '../../src/ledger/file/audit.ts';
import { openLedger } from '../../src/ledger/open.ts';
import { RECENT_REVISIONS } from '../../src/ledger/revision.ts';
import { describeLedgerBehaviour } from './behaviour.ts';
import {
  contentsOf,
  copyOfFixture,
  eventually,
  expectFixtureIn,
  leaseOf,
  open,
  refusalOf,
  scratchFolder,
  startWriter,
  store,
} from './harness.ts';
import { ADDRESS, entry, FULL_PATCH, numbered, owning, revision } from './samples.ts';

describeLedgerBehaviour(async () => join(await scratchFolder(), 'state'));

describe('the folder', () => {
  it('is not created by opening or reading', async () => {
    const parent = await scratchFolder();
    const ledger = await open(join(parent, 'state'));
    await Promise.all([
      ledger.read('hq', ADDRESS),
      ledger.addresses(),
      ledger.history({ limit: 1 }),
      ledger.statuses(),
    ]);
    await ledger.close();
    expect(await readdir(parent)).toEqual([]);
  });

  it('is private, and ignored by Git', async () => {
    const folder = join(await scratchFolder(), 'deep', 'state');
    const ledger = await open(folder);
    await store(ledger, FULL_PATCH);
    await ledger.saveRevision('r1', () => revision('r1'));
    await ledger.saveStatus('hq', {});
    const contents = await contentsOf(folder);
    expect(contents['.gitignore']).toBe('*\n');
    for (const path of ['.', ...Object.keys(contents)]) expect((await stat(join(folder, path))).mode & 0o077).toBe(0);
  });

  it('is refused, not taken for empty, when it cannot be read', async () => {
    const folder = await scratchFolder();
    await writeFile(join(folder, 'targets'), '');
    expect(await refusalOf(openLedger(join(folder, 'targets')))).toContain('Cannot read the ledger');
    const ledger = await open(folder);
    expect(await refusalOf(ledger.read('hq', ADDRESS))).toContain(folder);
    expect(await refusalOf(ledger.addresses())).toContain(folder);
  });

  it('opens whole when it was written in format 1', async () => {
    await expectFixtureIn(await open(await copyOfFixture()));
  });
});

describe('damage', () => {
  it.each<[string, (text: string) => string, string]>([
    ['empty', () => '', 'it is empty'],
    ['truncated', (text) => text.slice(0, 900), 'cut short'],
    ['zeroed', (text) => '\0'.repeat(text.length), 'not JSON'],
    ['a list', () => '[]', 'not a JSON object'],
    ['unversioned', () => '{}', 'no valid formatVersion'],
    ['without records', () => '{"formatVersion": 1, "target": "hq"}', 'lacks'],
    ['wrongly shaped', (text) => text.replace('"id":"id-staff"', '"id":7'), '"objects" has the wrong shape'],
    ["another target's", (text) => text.replace('"target": "hq"', '"target": "lab"'), 'another target'],
    ['newer', () => '{"formatVersion": 3}', 'Upgrade Gatehouse'],
  ])('refuses a record file that is %s, and leaves it alone', async (_, spoil, cause) => {
    const folder = await copyOfFixture();
    const path = join(folder, 'targets', 'hq.json');
    const whole = await readFile(path, 'utf8');
    await writeFile(path, spoil(whole));
    const ledger = await open(folder);
    for (const work of [
      () => ledger.read('hq', ADDRESS),
      () => ledger.acquire('hq', ADDRESS),
      () => ledger.addresses(),
    ]) {
      const message = await refusalOf(work());
      expect(message).toContain(path);
      expect(message).toContain(cause);
    }
    expect(await readFile(path, 'utf8')).toBe(spoil(whole));
    await writeFile(path, whole);
    expect(await ledger.acquire('hq', ADDRESS)).toBeDefined();
  });

  it('drops no revision while a record cannot be read', async () => {
    const folder = await copyOfFixture();
    await truncate(join(folder, 'targets', 'hq.json'));
    const ledger = await open(folder);
    for (const id of numbered(RECENT_REVISIONS + 2)) await ledger.saveRevision(id, () => revision(id));
    expect(await ledger.loadRevision('r1')).toBeDefined();
  });

  it('refuses a damaged revision, and passes over a damaged status', async () => {
    const folder = await copyOfFixture();
    await truncate(join(folder, 'revisions', 'r1.json.gz'), 30);
    await truncate(join(folder, 'statuses', 'hq.json'));
    const ledger = await open(folder);
    expect(await refusalOf(ledger.loadRevision('r1'))).toContain('r1.json.gz is damaged');
    expect(await ledger.statuses()).toEqual(new Map());
  });

  it('ends the lease when a commit cannot be written', async () => {
    const folder = await scratchFolder();
    const lease = await leaseOf(await open(folder));
    await mkdir(join(folder, 'targets', 'hq.json'), { recursive: true });
    expect(await refusalOf(lease.commit(owning('staff')))).toContain('Cannot write to the ledger');
    expect(lease.lost.aborted).toBe(true);
    expect(await readdir(join(folder, 'tmp'))).toEqual([]);
  });
});

describe('the lock', () => {
  it('works in a folder whose path is too long for a socket', async () => {
    const folder = join(await scratchFolder(), 'long'.repeat(50));
    const writer = await startWriter(folder, 'hq');
    const ledger = await open(folder);
    expect(await ledger.acquire('hq', ADDRESS)).toBeUndefined();
    writer.process.kill('SIGKILL');
    await writer.exited;
    await store(ledger, owning('staff'));
    expect((await readdir(folder)).filter((name) => name.endsWith('.sock'))).toEqual([]);
  });

  it('stays with a process that is only paused', async () => {
    const folder = await scratchFolder();
    (await startWriter(folder, 'hq')).process.kill('SIGSTOP');
    expect(await (await open(folder)).acquire('hq', ADDRESS)).toBeUndefined();
  });

  it('does not keep a process alive', async () => {
    const writer = await startWriter(await scratchFolder(), 'hq', 1);
    expect(await writer.exited).toEqual([0, null]);
  });

  it('is lost when the folder is removed', async () => {
    const folder = await scratchFolder();
    const ledger = await open(folder);
    const [busy, idle] = [await leaseOf(ledger), await leaseOf(ledger, 'lab')];
    await rm(folder, { recursive: true });
    expect(await refusalOf(busy.commit(owning('staff')))).toContain('was removed');
    await eventually(() => expect(idle.lost.aborted).toBe(true));
  });
});

describe('the audit log', () => {
  it('goes on after a torn line', async () => {
    const folder = await copyOfFixture();
    await appendFile(join(folder, 'audit', '000001.jsonl'), '{"formatVersion":1,"time":"20');
    const ledger = await open(folder);
    expect(await ledger.history({ limit: 5 })).toEqual(FULL_PATCH.audit);
    await store(ledger, { audit: [entry('after')] });
    expect(await ledger.history({ limit: 5 })).toEqual([entry('after'), ...FULL_PATCH.audit]);
  });

  it('is refused when it has a newer line', async () => {
    const folder = await copyOfFixture();
    await appendFile(join(folder, 'audit', '000001.jsonl'), '{"formatVersion":3}\n');
    expect(await refusalOf((await open(folder)).history({ limit: 5 }))).toContain('newer Gatehouse');
  });

  it('loses no line when several processes append', async () => {
    const folder = await scratchFolder();
    const writers = await Promise.all(numbered(3).map((target) => startWriter(folder, target, 100)));
    await Promise.all(writers.map(({ exited }) => exited));
    expect(await (await open(folder)).history({ limit: 1000 })).toHaveLength(300);
  });

  it('drops the oldest segment to stay within its bound', async () => {
    const folder = await copyOfFixture();
    const segment = (number: number): string => join(folder, 'audit', `${String(number).padStart(6, '0')}.jsonl`);
    for (let number = 2; number <= KEPT_SEGMENTS; number++) await writeFile(segment(number), '');
    const ledger = await open(folder);
    const audit = numbered(100).map((name) => entry(name, { message: 'x'.repeat(60_000) }));
    await store(ledger, { audit });
    expect(await readdir(join(folder, 'audit'))).toHaveLength(KEPT_SEGMENTS);
    expect((await stat(segment(KEPT_SEGMENTS))).size).toBeLessThanOrEqual(SEGMENT_BYTES);
    expect(await ledger.history({ limit: 1000 })).toEqual(audit.toReversed());
  });
});
