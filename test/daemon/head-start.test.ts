import { expect, test } from 'vitest';
import { serve } from '../http/servers.ts';
import { gold, rateAt, runDaemon } from '../support/daemon.ts';
import { openEstate } from '../support/estate.ts';
import { calendar, token } from '../support/manifests.ts';

async function largeEstate(target, settings = {}, ...more) {
  const estate = await openEstate({ targets: { [target]: settings } });
  const others = Array.from({ length: 500 }, (_, index) => token(`plan-${index}`, { target }));
  estate.write({ 'others.yaml': [...others, ...more].join('') });
  estate.declare(gold(100, { target }));
  const first = estate.commit();
  await estate.apply('--skip-gates');
  const daemon = await runDaemon(estate);
  await daemon.converges(target, first);
  estate.clearLogs();
  return { estate, daemon };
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
  'on %s, an edit is written before the whole estate is read, and drift elsewhere is still healed',
  async ([target, name]) => {
    const { estate, daemon } = await largeEstate(target);
    const simulator = estate[name];
    simulator.editPolicy('gold', { post_expiry_action: 'retain' });
    simulator.editPolicy('plan-7', { rate: 7 });
    estate.declare(gold(5, { target }));
    const commit = estate.commit();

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
    expect((await estate.run('history', 'gold', '--format', 'json')).json.entries).toMatchObject([
      { action: 'update', result: 'done', commit },
      { action: 'create' },
    ]);
    expect((await estate.plan()).json.changes).toEqual([]);
  },
);

test.for([
  ['takes another name', () => {}, { displayName: 'Gold' }],
  ['finds its object gone', ({ tyk }) => tyk.removePolicy('gold'), {}],
])('an edit that %s waits for the whole read', async ([, arrange, spec]) => {
  const { estate, daemon } = await largeEstate('tyk');
  arrange(estate);
  estate.declare(gold(5, spec));
  await daemon.converges('tyk', estate.commit());
  expect([listingsBeforeFirstWrite(estate.tyk), estate.tyk.policy('gold').rate]).toEqual([1, 5]);
});

test('an edit does not slip past a closed gate', async () => {
  const { estate, daemon } = await largeEstate(
    'tyk',
    { changeWindow: 'sundays' },
    calendar('sundays', { weekly: { sun: 'all-day' } }),
  );
  estate.declare(gold(5));
  estate.commit();
  await daemon.reaches('tyk', { state: 'waiting' });
  expect(estate.writes()).toEqual([]);
});

test('an urgent edit is not reverted when a later commit comes in the same push', async () => {
  let status = 200;
  const probe = await serve((_, response) => response.writeHead(status).end());
  const { estate, daemon } = await largeEstate('tyk', {
    onFailure: 'revert',
    verify: { url: probe.url },
  });
  status = 503;
  estate.git('switch', '--quiet', '--detach');
  estate.declare(gold(5));
  estate.commit('Revoke\n\nGatehouse-Skip-Gates: true');
  const later = estate.commit();
  estate.git('update-ref', 'refs/heads/main', later);
  await daemon.converges('tyk', later);
  expect(rateAt(estate.tyk)).toBe(5);
});
