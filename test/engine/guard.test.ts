import { expect, test } from 'vitest';
import { calendar, doorPolicy, restriction, schedule, token } from '../support/manifests.ts';
import { openTestbed, summary } from '../support/testbed.ts';

const tokens = (amount) => Array.from({ length: amount }, (_, index) => token(`t${index}`));

async function owning(manifests, safety) {
  const testbed = await openTestbed({ config: { safety } });
  testbed.declare(manifests);
  await testbed.apply();
  testbed.clearLogs();
  return testbed;
}

test.for([
  { owned: 2, left: 1, code: 0, why: 'one delete is never a share too large' },
  { owned: 10, left: 7, code: 0, why: '30% is within the limit' },
  { owned: 10, left: 6, code: 3, why: '40% is over it' },
  { owned: 50, left: 40, code: 0, why: 'ten deletes are within the limit' },
  { owned: 50, left: 39, code: 3, why: 'eleven are over it' },
  { owned: 1, left: 0, code: 3, why: 'no manifest is left' },
])('$why', async ({ owned, left, code }) => {
  const testbed = await owning(tokens(owned));
  testbed.declare(tokens(left));
  expect((await testbed.apply()).code).toBe(code);
  expect(testbed.tyk.policies()).toHaveLength(1 + (code === 0 ? left : owned));
});

test('a hold is a warning in the plan, and keeps apply from writing anything anywhere', async () => {
  const testbed = await owning(tokens(4));
  testbed.declare(tokens(1), token('new'), doorPolicy('staff'));

  const [plan, applied] = [await testbed.plan(), await testbed.apply()];

  expect(plan.code).toBe(0);
  expect(plan.json.warnings).toContainEqual(
    expect.stringMatching(
      /^tyk: 3 deletes are held: that is 75% of the 4 owned, and the limit is 30%.*--allow-deletes 3/,
    ),
  );
  expect([applied.code, testbed.writes()]).toEqual([3, []]);
  expect(applied.json.changes.map(({ result }) => result)).toEqual(Array(5).fill('held'));
});

test('--allow-deletes allows that many and no more', async () => {
  const testbed = await owning(tokens(4));
  testbed.declare(tokens(1));
  expect((await testbed.apply('--allow-deletes', '2')).code).toBe(3);
  expect(await testbed.converge('--allow-deletes', '3')).toHaveLength(3);
});

test("a commit's trailer allows that many once, and not for uncommitted or later deletes", async () => {
  const testbed = await owning(tokens(6));
  testbed.declare(tokens(3));
  testbed.commit('Retire three\n\nGatehouse-Allow-Deletes: 3');
  testbed.declare(tokens(6).slice(3));
  expect((await testbed.apply()).code).toBe(3);

  testbed.declare(tokens(3));
  expect(await testbed.converge()).toHaveLength(3);
  testbed.declare(tokens(1));
  testbed.commit('Retire two more');
  expect((await testbed.apply()).code).toBe(3);
});

test('a replacement counts as a delete', async () => {
  const testbed = await owning([token('a', { id: 'a1' })], { maxDeletes: 0 });
  testbed.declare(token('a', { id: 'a2' }));
  const { code, json } = await testbed.apply();
  expect([code, summary(json.changes)]).toEqual([3, ['replace TokenPolicy/a: held']]);
});

test('a manifest counts once with its companion, and a companion that goes alone does not count', async () => {
  const holidays = [{ name: 'New Year', date: '2027-01-01', repeat: true }];
  const users = [restriction('hours', { calendar: 'office' }), schedule('office', { calendar: 'office' })];
  const testbed = await owning([calendar('office', { holidays }), ...users], { maxDeletes: 0 });
  testbed.declare(calendar('office'), users);
  expect(summary(await testbed.converge())).toEqual(
    expect.arrayContaining(['update TimeRestriction/hours', 'update DoorSchedule/office']),
  );

  testbed.configure(['gateway', 'hq'], { safety: { maxDeletes: 1 } });
  testbed.declare(calendar('office', { holidays }), users);
  await testbed.converge();
  testbed.declare(calendar('office'));
  expect(summary(await testbed.converge()).filter((line) => line.startsWith('delete'))).toEqual([
    'delete TimeRestriction/hours',
    'delete DoorSchedule/office',
  ]);
});

test('metadata.keep leaves the object when its manifest goes, and stops managing it', async () => {
  const testbed = await owning([token('a', {}, { keep: true }), token('b')]);
  testbed.declare(token('b'));

  const { code, json } = await testbed.apply();

  expect([code, json.changes, testbed.writes()]).toEqual([0, [], []]);
  expect(json.warnings).toContain('tyk: No longer managed, and kept at the vendor: TokenPolicy/a.');
  expect((await testbed.plan('--target', 'tyk')).json).toMatchObject({ changes: [], warnings: [] });
});
