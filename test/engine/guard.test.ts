import { expect, test } from 'vitest';
import { openEstate, summary } from '../support/estate.ts';
import { calendar, doorPolicy, restriction, schedule, token } from '../support/manifests.ts';

const tokens = (amount) => Array.from({ length: amount }, (_, index) => token(`t${index}`));

async function owning(manifests, safety) {
  const estate = await openEstate({ config: { safety } });
  estate.declare(manifests);
  await estate.apply();
  estate.clearLogs();
  return estate;
}

test.for([
  { owned: 2, left: 1, code: 0, why: 'one delete is never a share too large' },
  { owned: 10, left: 7, code: 0, why: '30% is within the limit' },
  { owned: 10, left: 6, code: 3, why: '40% is over it' },
  { owned: 50, left: 40, code: 0, why: 'ten deletes are within the limit' },
  { owned: 50, left: 39, code: 3, why: 'eleven are over it' },
  { owned: 1, left: 0, code: 3, why: 'no manifest is left' },
])('$why', async ({ owned, left, code }) => {
  const estate = await owning(tokens(owned));
  estate.declare(tokens(left));
  expect((await estate.apply()).code).toBe(code);
  expect(estate.tyk.policies()).toHaveLength(1 + (code === 0 ? left : owned));
});

test('a hold is a warning in the plan, and keeps apply from writing anything anywhere', async () => {
  const estate = await owning(tokens(4));
  estate.declare(tokens(1), token('new'), doorPolicy('staff'));

  const [plan, applied] = [await estate.plan(), await estate.apply()];

  expect(plan.code).toBe(0);
  expect(plan.json.warnings).toContainEqual(
    expect.stringMatching(
      /^tyk: 3 deletes are held: that is 75% of the 4 owned, and the limit is 30%.*--allow-deletes 3/,
    ),
  );
  expect([applied.code, estate.writes()]).toEqual([3, []]);
  expect(applied.json.changes.map(({ result }) => result)).toEqual(Array(5).fill('held'));
});

test('--allow-deletes allows that many and no more', async () => {
  const estate = await owning(tokens(4));
  estate.declare(tokens(1));
  expect((await estate.apply('--allow-deletes', '2')).code).toBe(3);
  expect(await estate.converge('--allow-deletes', '3')).toHaveLength(3);
});

test("a commit's trailer allows that many once, and not for uncommitted or later deletes", async () => {
  const estate = await owning(tokens(6));
  estate.declare(tokens(3));
  estate.commit('Retire three\n\nGatehouse-Allow-Deletes: 3');
  estate.declare(tokens(6).slice(3));
  expect((await estate.apply()).code).toBe(3);

  estate.declare(tokens(3));
  expect(await estate.converge()).toHaveLength(3);
  estate.declare(tokens(1));
  estate.commit('Retire two more');
  expect((await estate.apply()).code).toBe(3);
});

test('a replacement counts as a delete', async () => {
  const estate = await owning([token('a', { id: 'a1' })], { maxDeletes: 0 });
  estate.declare(token('a', { id: 'a2' }));
  const { code, json } = await estate.apply();
  expect([code, summary(json.changes)]).toEqual([3, ['replace TokenPolicy/a: held']]);
});

test('a manifest counts once with its companion, and a companion that goes alone does not count', async () => {
  const holidays = [{ name: 'New Year', date: '2027-01-01', repeat: true }];
  const users = [restriction('hours', { calendar: 'office' }), schedule('office', { calendar: 'office' })];
  const estate = await owning([calendar('office', { holidays }), ...users], { maxDeletes: 0 });
  estate.declare(calendar('office'), users);
  expect(summary(await estate.converge())).toEqual(
    expect.arrayContaining(['update TimeRestriction/hours', 'update DoorSchedule/office']),
  );

  estate.configure(['gateway', 'hq'], { safety: { maxDeletes: 1 } });
  estate.declare(calendar('office', { holidays }), users);
  await estate.converge();
  estate.declare(calendar('office'));
  expect(summary(await estate.converge()).filter((line) => line.startsWith('delete'))).toEqual([
    'delete TimeRestriction/hours',
    'delete DoorSchedule/office',
  ]);
});

test('metadata.keep leaves the object when its manifest goes, and stops managing it', async () => {
  const estate = await owning([token('a', {}, { keep: true }), token('b')]);
  estate.declare(token('b'));

  const { code, json } = await estate.apply();

  expect([code, json.changes, estate.writes()]).toEqual([0, [], []]);
  expect(json.warnings).toContain('tyk: No longer managed, and kept at the vendor: TokenPolicy/a.');
  expect((await estate.plan('--target', 'tyk')).json).toMatchObject({ changes: [], warnings: [] });
});
