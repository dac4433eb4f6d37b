import { expect, test } from 'vitest';
import { doorPolicy, openConsole, refusal, summary } from './support.ts';

const heldBy = (name, ...userGroups) => doorPolicy(name, { userGroups });

async function withTheirs(switches) {
  const hq = await openConsole({ switches });
  hq.unifi.addPolicy('theirs');
  hq.unifi.assign('Employees', 'theirs');
  return Object.assign(hq, { holdings: (group = 'Employees') => hq.unifi.heldBy(group).sort() });
}

test("only this policy enters and leaves a group's list", async () => {
  const hq = await withTheirs();
  const user = hq.unifi.addUser('Ada', { groups: ['Employees'], policies: ['Default Site Policy'] });
  await hq.put(heldBy('staff', 'Employees'));
  expect(hq.holdings()).toEqual(['staff', 'theirs']);
  await hq.put(heldBy('staff', 'Contractors'));
  expect([hq.holdings(), hq.holdings('Contractors')]).toEqual([['theirs'], ['staff']]);
  expect(hq.writeLines()).toEqual(Array(2).fill('PUT user_groups/ID/access_policies'));
  await hq.put(heldBy('staff'));
  expect([hq.holdings('Contractors'), hq.unifi.state.users.get(user.id)]).toEqual([[], user]);
});

test('creates and updates that give one group policies get one fresh read and one write', async () => {
  const hq = await withTheirs();
  await hq.put(doorPolicy('edited'));
  const edited = heldBy('edited', 'Employees');
  await hq.attempt(heldBy('a', 'Employees'), heldBy('b', 'Employees'), edited);
  const calls = hq.unifi.requests.filter(({ path }) => path.includes(hq.unifi.userGroup('Employees').id));
  // The plan, the fresh read, the write, and its reading back.
  expect(calls.map(({ method }) => method)).toEqual(['GET', 'GET', 'PUT', 'GET']);
  expect(hq.holdings()).toEqual(['a', 'b', 'edited', 'theirs']);
});

test('what a colleague assigns after the plan is not lost', async () => {
  const hq = await withTheirs();
  hq.unifi.intercept = ({ request }) => {
    if (request.method === 'POST') hq.unifi.assign('Employees', 'Default Site Policy');
  };
  await hq.put(heldBy('staff', 'Employees'));
  expect(hq.holdings()).toEqual(['Default Site Policy', 'staff', 'theirs']);
});

test('a group whose fresh read fails is not written', async () => {
  const hq = await withTheirs();
  hq.unifi.intercept = ({ request }) => {
    if (request.method === 'POST') hq.unifi.revoke('view:user');
  };
  const { code } = await hq.attempt(heldBy('staff', 'Employees'));
  expect([code, hq.writeLines(), hq.holdings()]).toEqual([1, ['POST access_policies'], ['theirs']]);
});

test('left out, assignments are neither read nor changed, even if they once were', async () => {
  const hq = await withTheirs();
  await hq.put(heldBy('staff', 'Employees'));
  hq.unifi.assign('Contractors', 'staff');
  hq.unifi.revoke('view:user');
  expect(await hq.put(doorPolicy('staff'))).toEqual([]);
  expect([hq.holdings(), hq.holdings('Contractors')]).toEqual([['staff', 'theirs'], ['staff']]);
});

test('a group that was given the policy by hand loses it', async () => {
  const hq = await withTheirs();
  await hq.put(heldBy('staff', 'Employees'));
  hq.unifi.assign('Contractors', 'staff');
  expect(await hq.converge()).toMatchObject([
    { access: 'narrows', fields: [{ path: 'userGroups', before: ['Contractors', 'Employees'], after: ['Employees'] }] },
  ]);
});

test('a policy that was deleted by hand comes back with its holders', async () => {
  const hq = await withTheirs();
  await hq.put(heldBy('staff', 'Employees'));
  hq.unifi.state.policies.delete(hq.unifi.policy('staff').id);
  expect(summary(await hq.converge())).toEqual(['create DoorPolicy/staff']);
  expect(hq.holdings()).toEqual(expect.arrayContaining(['staff', 'theirs']));
});

test.for(['refused', 'staleIds'])(
  'holders let go before a delete, so deleteHeldPolicy=%s is harmless',
  async (deleteHeldPolicy) => {
    const hq = await withTheirs({ deleteHeldPolicy });
    await hq.put(heldBy('staff', 'Employees'), doorPolicy('other'));
    await hq.put(doorPolicy('other'));
    expect(hq.holdings()).toEqual(['theirs']);
  },
);

test('nobody is given a policy whose write failed', async () => {
  const hq = await withTheirs();
  await hq.put(doorPolicy('staff'));
  hq.answer(/^PUT access_policies/, refusal());
  await hq.attempt(doorPolicy('staff', { doors: ['Garage'], userGroups: ['Employees'] }), heldBy('other', 'Employees'));
  expect(hq.holdings()).toEqual(['other', 'theirs']);
});

test('groups with equal names are told apart by their full names', async () => {
  const hq = await openConsole();
  const [night] = ['Employees', 'Contractors'].map((parent) => hq.unifi.addUserGroup('Night', { parent }));
  expect((await hq.attempt(heldBy('staff', 'Night'))).output).toMatch(/could mean 2 user groups.*Employees \/ Night/s);
  await hq.put(heldBy('staff', 'Employees / Night'));
  expect(hq.unifi.heldBy(night.id)).toEqual(['staff']);
});
