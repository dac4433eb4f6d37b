import { afterAll, beforeAll, beforeEach, expect, it } from 'vitest';
import { moveLedger } from '../../src/ledger/migrate.ts';
import {
  contentsOf,
  copyOfFixture,
  expectFixtureIn,
  leaseOf,
  namesIn,
  open,
  refusalOf,
  scratchFolder,
  store,
} from '../ledger/harness.ts';
import { OLD_ADDRESS, owning } from '../ledger/samples.ts';
import { type Postgres, runSql, startPostgres } from '../support/postgres.ts';

let postgres: Postgres;
let folder: string;
let url: string;
beforeAll(async () => {
  postgres = await startPostgres();
});
beforeEach(async () => {
  folder = await copyOfFixture();
  url = await postgres.createDatabase();
});
afterAll(() => postgres?.stop());

it('copies a file ledger whole, and leaves the folder as it was', async () => {
  const before = await contentsOf(folder);
  expect(await moveLedger(folder, url)).toEqual({ records: 2, objects: 5, auditEntries: 1, revisions: 1 });
  await expectFixtureIn(await open(url));
  expect(await contentsOf(folder)).toEqual(before);
});

it('refuses a target that the database already has', async () => {
  const ledger = await open(url);
  await store(ledger, owning('newer'), 'hq', OLD_ADDRESS);
  expect(await refusalOf(moveLedger(folder, url))).toContain('already has records of hq');
  expect(await namesIn(ledger)).toEqual([]);
});

it('adds to a database that has other targets', async () => {
  const ledger = await open(url);
  await store(ledger, owning('bench'), 'lab');
  await moveLedger(folder, url);
  expect(await ledger.addresses()).toHaveLength(3);
});

it('refuses a source without records, and the wrong direction', async () => {
  expect(await refusalOf(moveLedger(await scratchFolder(), url))).toContain('no ledger record');
  expect(await refusalOf(moveLedger(url, folder))).toContain('from a folder to PostgreSQL');
});

it('refuses while a writer holds a target on either side', async () => {
  for (const location of [folder, url]) {
    const lease = await leaseOf(await open(location));
    expect(await refusalOf(moveLedger(folder, url))).toContain('Another writer holds hq');
    await lease.release();
  }
  expect(await moveLedger(folder, url)).toMatchObject({ records: 2 });
});

it('leaves nothing behind when its last step fails', async () => {
  const ledger = await open(url);
  await store(ledger, {});
  await runSql(url, 'alter table gatehouse_statuses add check (false)');
  await refusalOf(moveLedger(folder, url));
  expect(await ledger.addresses()).toEqual([]);
  expect(await ledger.history({ limit: 1 })).toEqual([]);
});
