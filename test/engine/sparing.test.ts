import { expect, test } from 'vitest';
import { openEstate, summary, TARGETS } from '../support/estate.ts';
import { calendar, token } from '../support/manifests.ts';

test('an object that moves between two targets at one vendor stays, with its id', async () => {
  const estate = await openEstate({ targets: { tyk: {}, twin: TARGETS.tyk } });
  estate.declare(token('gold'), token('silver'));
  await estate.converge();
  const { _id } = estate.tyk.policy('gold');
  estate.declare(token('gold', { target: 'twin' }));
  expect(summary(await estate.converge())).toEqual(['delete TokenPolicy/silver', 'adopt TokenPolicy/gold']);
  expect(estate.tyk.policy('gold')._id).toBe(_id);
});

test("a stranger's policy whose id is a manifest's name is taken over only on request", async () => {
  const estate = await openEstate({ targets: ['tyk'] });
  estate.tyk.addPolicy({ id: 'bronze', name: 'Other team' });
  estate.declare(token('bronze', { displayName: 'Our plan' }));
  const { code, output } = await estate.apply();
  expect([code, estate.writes(), output]).toEqual([1, [], expect.stringContaining('Another policy has the id')]);
  estate.declare(token('bronze', { displayName: 'Our plan', id: 'bronze' }));
  expect(summary(await estate.converge())).toEqual(['update TokenPolicy/bronze']);
});

test('keep is recorded while the change window is shut', async () => {
  const estate = await openEstate({ targets: { tyk: { changeWindow: 'mondays' } } });
  const mondays = calendar('mondays', { weekly: { mon: 'all-day' } });
  estate.declare(mondays, token('gold'));
  await estate.converge();
  estate.declare(mondays, token('gold', {}, { keep: true }));
  await estate.apply('--now', '2026-12-22T09:00:00Z');
  estate.declare(mondays);
  expect([await estate.converge(), estate.tyk.policy('gold').name]).toEqual([[], 'gold']);
});

test('keep in the base counts where the ledger never saw it', async () => {
  const estate = await openEstate({ targets: ['tyk'] });
  estate.declare(token('gold'));
  await estate.converge();
  estate.declare(token('gold', {}, { keep: true }));
  const base = estate.commit();
  estate.declare();
  expect([await estate.converge('--base', base), estate.tyk.policy('gold').name]).toEqual([[], 'gold']);
});
