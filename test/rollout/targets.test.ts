import { describe, expect, test } from 'vitest';
import { driftRate, gold, rateAt } from '../support/daemon.ts';
import { calendar, token } from '../support/manifests.ts';
import { openTestbed, summary } from '../support/testbed.ts';
import { audited, BOTH, openStages } from './stages.ts';

const MINUTE = 60_000;

const DRIVERS = {
  apply: (testbed, ...flags) => testbed.apply(...flags),
  'the daemon': (testbed, ...flags) => testbed.run('run', '--once', '--worktree', ...flags),
};

describe.each(Object.entries(DRIVERS))('with %s', (_, drive) => {
  async function stagesFor(staging = {}, production = {}) {
    const stages = await openStages(staging, production, { ledger: 'memory' });
    const { testbed, rates } = stages;
    // A commit spares the daemon its wait for a quiet directory, and carries the trailers.
    const roll = async (message = undefined, ...flags) => {
      testbed.commit(message);
      const { code } = await drive(testbed, ...flags);
      return [code, ...rates()];
    };
    return { ...stages, roll };
  }

  test('staging comes first, then its probe with no token, then production with its overrides', async () => {
    const { testbed, probe, rates, roll } = await stagesFor();
    testbed.declare(gold(1, { ...BOTH, overrides: { production: { rateLimit: { requests: 100, per: 60 } } } }));
    const atProbe = [];
    probe.answer = () => atProbe.push(rates()) && 200;
    expect([await roll(), atProbe]).toEqual([[0, 1, 100], [[1, undefined]]]);
    expect(Object.keys(probe.requests[0].headers).sort()).toEqual(['connection', 'host', 'user-agent']);
  });

  test('a failed probe halts by default, and the rollout goes on once it passes', async () => {
    const { probe, roll } = await stagesFor();
    probe.answer = () => 503;
    expect(await roll()).toEqual([1, 1, undefined]);
    probe.answer = () => 200;
    expect(await roll()).toEqual([0, 1, 1]);
  });

  test('with no good revision a revert halts and deletes nothing', async () => {
    const { testbed, probe, roll } = await stagesFor({ onFailure: 'revert' });
    probe.answer = () => 503;
    expect([await roll(), await audited(testbed, 'revert')]).toEqual([[1, 1, undefined], []]);
  });

  test('a revert keeps ids and adopted objects, is not tried again, and lets the next revision through', async () => {
    const { testbed, staging, production, probe, release, roll } = await stagesFor({ onFailure: 'revert' });
    const theirs = staging.addPolicy({ name: 'theirs', access_rights: {} });
    await roll();
    const ids = () => staging.policies().map(({ name, _id }) => [name, _id]);
    const before = ids();
    production.clearLog();

    const renamed = token('platinum', { ...BOTH, rateLimit: { requests: 2, per: 60 } }, { renamedFrom: 'gold' });
    testbed.declare(renamed, ...['theirs', 'new-a', 'new-b'].map((name) => token(name, BOTH)));
    probe.answer = () => 503;
    expect([await roll(), ids(), production.writes()]).toEqual([[1, 1, 1], before, []]);
    expect(staging.policy('theirs')._id).toBe(theirs._id);

    probe.answer = () => 200;
    staging.clearLog();
    expect([(await roll())[0] !== 0, staging.writes(), production.writes()]).toEqual([true, [], []]);
    release(3);
    expect([await roll(), ids(), (await audited(testbed, 'revert')).length]).toEqual([[0, 3, 3], before, 1]);
  });

  test('a refused write is reverted, but an unwell vendor is not held against the revision', async () => {
    const { testbed, staging, release, roll } = await stagesFor({ onFailure: 'revert' });
    const failCreates = (status, headers = {}) => {
      staging.intercept = ({ request }) =>
        request.method === 'POST' ? { status, headers, body: { Status: 'Error', Message: 'No' } } : undefined;
    };
    await roll();
    release(2, token('silver', BOTH));
    failCreates(429, { 'retry-after': '3600' });
    expect(await roll()).toEqual([1, 2, 1]);
    failCreates(400);
    expect([await roll(), (await audited(testbed, 'revert')).length]).toEqual([[1, 1, 1], 1]);
  });

  test('a soak exits 3, holds from one reconcile to the next, and starts again for a newer revision', async () => {
    const { testbed, production, release, roll } = await stagesFor({ soak: '1h' });
    expect([await roll(), await roll()]).toEqual([
      [3, 1, undefined],
      [3, 1, undefined],
    ]);
    testbed.skipTime(50 * MINUTE);
    release(2);
    await roll();
    testbed.skipTime(50 * MINUTE);
    expect(await roll()).toEqual([3, 2, undefined]);
    testbed.skipTime(10 * MINUTE);
    expect(await roll()).toEqual([0, 2, 2]);
    expect(production.writes()).toHaveLength(1);
  });

  test('the change window is the one last applied, so a commit cannot open its own', async () => {
    const { configure, release, roll } = await stagesFor({}, { changeWindow: 'releases' });
    const window = (weekly) => calendar('releases', { weekly });
    const [saturday, monday] = [['--now', '2026-12-26T09:00:00Z'], []];
    release(1, window({ mon: '09:00-18:00' }));
    expect(await roll(undefined, ...monday)).toEqual([0, 1, 1]);
    release(2, window({ daily: 'all-day' }));
    expect(await roll(undefined, ...saturday)).toEqual([3, 2, 1]);
    configure();
    release(3);
    expect(await roll(undefined, ...saturday)).toEqual([3, 3, 1]);
    expect(await roll(undefined, ...monday)).toEqual([0, 3, 3]);
  });

  test('the Skip-Gates trailer passes soak and probes, is audited, is never reverted, and counts once', async () => {
    const { testbed, probe, configure, release, roll } = await stagesFor();
    await roll();
    configure({ soak: '1h', onFailure: 'revert' });
    probe.answer = () => 503;
    release(2);
    testbed.commit('Revoke\n\nGatehouse-Skip-Gates: true');
    expect(await roll('A later commit in the same push')).toEqual([0, 2, 2]);
    expect(await audited(testbed, 'skip-gates')).toMatchObject([
      { target: 'production', message: expect.stringContaining('soak'), author: 'Test Author <author@example.com>' },
      { target: 'staging', message: 'The probes were skipped.' },
    ]);
    probe.answer = () => 200;
    release(3);
    expect(await roll()).toEqual([3, 3, 2]);
  });
});

test('--skip-gates passes a soak, and is audited', async () => {
  const { testbed, production } = await openStages({ soak: '1h' });
  const held = await testbed.apply();
  expect(summary(held.json.changes)).toEqual(['create TokenPolicy/gold', 'create TokenPolicy/gold: held']);
  expect([(await testbed.apply('--skip-gates')).code, rateAt(production)]).toEqual([0, 1]);
  expect(await audited(testbed, 'skip-gates')).toMatchObject([{ target: 'production', result: 'done' }]);
});

test('a probe that fails at the end of the soak keeps production waiting', async () => {
  const { testbed, probe, rates } = await openStages({ soak: '1h' });
  await testbed.apply('--target', 'staging');
  probe.answer = () => 503;
  testbed.skipTime(60 * MINUTE);
  expect((await testbed.apply()).json.changes[0].message).toContain('failed its verification');
  expect(rates()).toEqual([1, undefined]);
});

test('a waiting target heals to a revision that it never finished', async () => {
  const { testbed, production, configure, release, rates } = await openStages();
  production.intercept = ({ request }) =>
    request.isWrite || production.writes().length === 0 ? undefined : { status: 403, body: {} };
  expect((await testbed.apply()).code).toBe(1);
  production.intercept = undefined;
  driftRate(production);
  configure({ soak: '1h' });
  release(2);
  expect([(await testbed.run('run', '--once')).code, rates()]).toEqual([3, [2, 1]]);
});

test('a change window whose start the clocks skip opens when they have jumped', async () => {
  const testbed = await openTestbed({ targets: { tyk: { changeWindow: 'night' } } });
  testbed.declare(calendar('night', { timeZone: 'Europe/Berlin', weekly: { sun: '02:30-05:00' } }), token('gold'));
  const { code, json } = await testbed.apply('--now', '2027-03-28T00:00:00Z');
  expect([code, json.changes[0].message]).toEqual([3, expect.stringMatching(/closed until .*28 Mar 2027 03:00/)]);
});
