import { expect, test } from 'vitest';
import { calendar, token } from '../support/manifests.ts';
import { openTestbed, summary, TARGETS } from '../support/testbed.ts';

test('an object that moves between two targets at one vendor stays, with its id', async () => {
  const testbed = await openTestbed({ targets: { tyk: {}, twin: TARGETS.tyk } });
  testbed.declare(token('gold'), token('silver'));
  await testbed.converge();
  const { _id } = testbed.tyk.policy('gold');
  testbed.declare(token('gold', { target: 'twin' }));
  expect(summary(await testbed.converge())).toEqual(['delete TokenPolicy/silver', 'adopt TokenPolicy/gold']);
  expect(testbed.tyk.policy('gold')._id).toBe(_id);
});

test("a stranger's policy whose id is a manifest's name is taken over only on request", async () => {
  const testbed = await openTestbed({ targets: ['tyk'] });
  testbed.tyk.addPolicy({ id: 'bronze', name: 'Other team' });
  testbed.declare(token('bronze', { displayName: 'Our plan' }));
  const { code, output } = await testbed.apply();
  expect([code, testbed.writes(), output]).toEqual([1, [], expect.stringContaining('Another policy has the id')]);
  testbed.declare(token('bronze', { displayName: 'Our plan', id: 'bronze' }));
  expect(summary(await testbed.converge())).toEqual(['update TokenPolicy/bronze']);
});

test('keep is recorded while the change window is shut', async () => {
  const testbed = await openTestbed({ targets: { tyk: { changeWindow: 'mondays' } } });
  const mondays = calendar('mondays', { weekly: { mon: 'all-day' } });
  testbed.declare(mondays, token('gold'));
  await testbed.converge();
  testbed.declare(mondays, token('gold', {}, { keep: true }));
  await testbed.apply('--now', '2026-12-22T09:00:00Z');
  testbed.declare(mondays);
  expect([await testbed.converge(), testbed.tyk.policy('gold').name]).toEqual([[], 'gold']);
});

test('keep in the base counts where the ledger never saw it', async () => {
  const testbed = await openTestbed({ targets: ['tyk'] });
  testbed.declare(token('gold'));
  await testbed.converge();
  testbed.declare(token('gold', {}, { keep: true }));
  const base = testbed.commit();
  testbed.declare();
  expect([await testbed.converge('--base', base), testbed.tyk.policy('gold').name]).toEqual([[], 'gold']);
});
