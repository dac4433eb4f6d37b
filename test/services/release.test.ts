import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { openVendors, RELEASES, unpackLedger } from '../release/fixtures.ts';
import { testRollout } from '../release/rollout.ts';
import { runSql, startPostgres } from '../support/postgres.ts';

let postgres;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres?.stop());

describe.each(RELEASES)('what $version stored', (release) => {
  describe('a PostgreSQL ledger', () => {
    testRollout(release, 'postgres', async (testbed, adapt) => {
      testbed.env.GATEHOUSE_STATE = await postgres.createDatabase();
      await runSql(testbed.env.GATEHOUSE_STATE, adapt(release.text('postgres/ledger.sql')));
    });
  });

  test('a ledger folder moves to PostgreSQL whole', async () => {
    const testbed = await openVendors(release.lines('folder/vendors.jsonl'));
    unpackLedger(testbed, release.path('folder/ledger'));
    const url = await postgres.createDatabase();
    const moved = await testbed.run('migrate-state', '--to', url, '--format', 'json');
    expect([moved.code, moved.json]).toMatchObject([0, release.json('folder/migrate-state.json')]);
    const { json } = await testbed.run('history', '--state', url, '--format', 'json', '--limit', '1000');
    expect(json.entries).toMatchObject(release.lines('folder/history.jsonl'));
  });
});
