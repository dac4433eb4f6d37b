import { expect, onTestFinished, test } from 'vitest';
import { eventually, gold, openListener } from '../support/daemon.ts';
import { startPostgres } from '../support/postgres.ts';
import { serveBuilt } from '../support/served.ts';
import { openTestbed } from '../support/testbed.ts';

test('while PostgreSQL is away the target is failed, keeps its metrics, and is told of', async () => {
  const postgres = await startPostgres();
  onTestFinished(postgres.stop);
  const [testbed, slack] = [await openTestbed({ targets: ['tyk'] }), await openListener()];
  Object.assign(testbed.env, { GATEHOUSE_STATE: await postgres.createDatabase(), GATEHOUSE_NOTIFY_URL: slack.url });
  testbed.declare(gold(1));
  const daemon = await serveBuilt(testbed, '--interval', '1h');
  await daemon.until({ tyk: 'converged' });

  await postgres.restart(async () => {
    await eventually(() => slack.texts().at(-1)).toMatch(/the ledger blocks .*PostgreSQL/s);
    expect((await daemon.json('/v1/status')).targets).toMatchObject([
      { state: 'failed', reason: expect.stringContaining('PostgreSQL'), blockers: [{ cause: 'ledger' }] },
    ]);
    expect(await daemon.metrics()).toMatchObject({
      gatehouse_ledger_unusable: 1,
      'gatehouse_target_state{target="tyk",state="failed"}': 1,
      'gatehouse_target_blocked{target="tyk",cause="ledger"}': 1,
      'gatehouse_managed_objects{target="tyk"}': 1,
    });
  });

  await daemon.until({ tyk: 'converged' });
  await eventually(() => slack.texts().at(-1)).toContain('the ledger no longer blocks');
  expect(await daemon.metrics()).toMatchObject({ gatehouse_ledger_unusable: 0 });
});
