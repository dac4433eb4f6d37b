import { expect, test } from 'vitest';
import { serve } from '../http/servers.ts';
import { gold, rateAt, runDaemon } from '../support/daemon.ts';
import { calendar, token } from '../support/manifests.ts';
import { openTestbed } from '../support/testbed.ts';

async function largeTestbed(target, settings = {}, ...more) {
  const testbed = await openTestbed({ targets: { [target]: settings } });
  const others = Array.from({ length: 500 }, (_, index) => token(`plan-${index}`, { target }));
  testbed.write({ 'others.yaml': [...others, ...more].join('') });
  testbed.declare(gold(100, { target }));
  const first = testbed.commit();
  await testbed.apply('--skip-gates');
  const daemon = await runDaemon(testbed);
  await daemon.converges(target, first);
  testbed.clearLogs();
  return { testbed, daemon };
}

const listingsBeforeFirstWrite = ({ requests }) =>
  requests
    .slice(
      0,
      requests.findIndex(({ isWrite }) => isWrite),
    )
    .filter(({ path }) => path.endsWith('/policies')).length;

test.for([
  ['tyk', 'tyk'],
  ['edge', 'tykGateway'],
])(
  'on %s, an edit is written before all policies are read, and drift elsewhere is still healed',
  async ([target, name]) => {
    const { testbed, daemon } = await largeTestbed(target);
    const simulator = testbed[name];
    simulator.editPolicy('gold', { post_expiry_action: 'retain' });
    simulator.editPolicy('plan-7', { rate: 7 });
    testbed.declare(gold(5, { target }));
    const commit = testbed.commit();

    await daemon.converges(target, commit);

    expect(listingsBeforeFirstWrite(simulator)).toBe(0);
    expect(
      simulator
        .writes()
        .filter(({ method }) => method === 'PUT')
        .map(({ body }) => body.name),
    ).toEqual(['gold', 'plan-7']);
    expect([simulator.policy('gold'), rateAt(simulator, 'plan-7')]).toMatchObject([
      { rate: 5, post_expiry_action: 'retain' },
      0,
    ]);
    expect((await daemon.target(target)).counts.applied).toBe(2);
    expect((await testbed.run('history', 'gold', '--format', 'json')).json.entries).toMatchObject([
      { action: 'update', result: 'done', commit },
      { action: 'create' },
    ]);
    expect((await testbed.plan()).json.changes).toEqual([]);
  },
);

test.for([
  ['takes another name', () => {}, { displayName: 'Gold' }],
  ['finds its object gone', ({ tyk }) => tyk.removePolicy('gold'), {}],
])('an edit that %s waits for the whole read', async ([, arrange, spec]) => {
  const { testbed, daemon } = await largeTestbed('tyk');
  arrange(testbed);
  testbed.declare(gold(5, spec));
  await daemon.converges('tyk', testbed.commit());
  expect([listingsBeforeFirstWrite(testbed.tyk), testbed.tyk.policy('gold').rate]).toEqual([1, 5]);
});

test('an edit does not slip past a closed gate', async () => {
  const { testbed, daemon } = await largeTestbed(
    'tyk',
    { changeWindow: 'sundays' },
    calendar('sundays', { weekly: { sun: 'all-day' } }),
  );
  testbed.declare(gold(5));
  testbed.commit();
  await daemon.reaches('tyk', { state: 'waiting' });
  expect(testbed.writes()).toEqual([]);
});

test('an urgent edit is not reverted when a later commit comes in the same push', async () => {
  let status = 200;
  const probe = await serve((_, response) => response.writeHead(status).end());
  const { testbed, daemon } = await largeTestbed('tyk', {
    onFailure: 'revert',
    verify: { url: probe.url },
  });
  status = 503;
  testbed.git('switch', '--quiet', '--detach');
  testbed.declare(gold(5));
  testbed.commit('Revoke\n\nGatehouse-Skip-Gates: true');
  const later = testbed.commit();
  testbed.git('update-ref', 'refs/heads/main', later);
  await daemon.converges('tyk', later);
  expect(rateAt(testbed.tyk)).toBe(5);
});
