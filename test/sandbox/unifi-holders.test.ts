import { expect, test } from 'vitest';
import { objectsOf } from '../../src/common/json.ts';
import { startUnifi, type UnifiSwitches } from '../../src/sandbox/index.ts';
import { caller, forThisTest } from './wire.ts';

const LAB = { door: 'Lab', at: '2027-01-05T10:00' };
const VISIT = { from: '2027-01-05T08:00Z', to: '2027-01-05T09:00Z', doors: ['Lab'] };

async function setUp(switches: Partial<UnifiSwitches> = {}) {
  const unifi = await forThisTest(startUnifi({ switches }));
  const call = caller(`${unifi.url}/api/v1/developer`, { authorization: `Bearer ${unifi.token}` });
  const rows = async (path: string) => objectsOf((await call('GET', path)).body.data);
  return { unifi, call, rows, names: async (path: string) => (await rows(path)).map(({ name }) => name).sort() };
}

async function withLayers(switches: Partial<UnifiSwitches> = {}) {
  const tools = await setUp(switches);
  const { unifi } = tools;
  for (const name of ['all', 'direct', 'own', 'parent']) unifi.addPolicy(name, { doors: ['Lab'] });
  unifi.setAllUsersPolicies(['all']);
  unifi.assign('Employees', 'parent');
  unifi.assign('Engineering', 'own');
  return { ...tools, user: unifi.editUser('Erin Sample', { policies: ['direct'] }) };
}

test('in the sample, only the direct holder gets into the Lab', async () => {
  const { unifi } = await setUp();
  const admitted = [...unifi.state.users.values()].filter(({ id }) => unifi.mayOpen({ user: id, ...LAB }).allowed);
  expect(admitted.map(({ name }) => name)).toEqual(['Olivia Owner']);
  expect(unifi.mayOpen({ visitor: 'Victor Visitor', ...LAB }).allowed).toBe(false);
});

test.each([
  [{}, ['own'], ['all', 'own', 'parent']],
  [{ groupPolicyList: 'inherited' }, ['own', 'parent'], ['all', 'own', 'parent']],
  [{ groupPolicyList: 'allUsers' }, ['all', 'own', 'parent'], ['all', 'own', 'parent']],
  [{ groupPolicyList: 'allUsers', subgroupsInherit: false }, ['all', 'own'], ['all', 'own']],
] as const)('with %o a subgroup lists %o and holds %o', async (switches, listed, held) => {
  const { unifi, names } = await withLayers(switches);
  expect(await names(`/user_groups/${unifi.userGroup('Engineering').id}/access_policies`)).toEqual(listed);
  expect(unifi.mayOpen({ group: 'Engineering', ...LAB }).through).toEqual(held);
});

test("a user's policies read as the switches say, and open doors only while the user is active", async () => {
  const { unifi, call, names, user } = await withLayers();
  const expanded = async () => (await call('GET', `/users/${user.id}?expand[]=access_policy`)).body;
  const path = `/users/${user.id}/access_policies`;
  expect(await expanded()).toMatchObject({
    data: { access_policy_ids: { length: 1 }, pin_code: { token: user.pinHash } },
  });
  expect(await names(path)).toEqual(unifi.mayOpen({ user: user.id, ...LAB }).through);
  Object.assign(unifi.switches, { userExpansion: 'all', userPolicyList: 'groupsOnly' });
  expect(await expanded()).toMatchObject({ data: { access_policy_ids: { length: 4 } } });
  expect(await names(`${path}?only_user_policies=false`)).toEqual(['all', 'own', 'parent']);
  const opensAs = () =>
    (['none', 'PENDING', 'DEACTIVATED'] as const).map(
      (status) => unifi.mayOpen({ user: unifi.editUser(user.id, { status }).id, ...LAB }).allowed,
    );
  expect(opensAs()).toEqual([true, false, false]);
  unifi.switches.pendingOpens = true;
  expect(opensAs()).toEqual([true, true, false]);
});

test('groups hang from a hidden root, and list their members with or without subgroups', async () => {
  const { unifi, call, rows } = await setUp();
  const [root, employees] = [unifi.state.defaults.root, unifi.userGroup('Employees').id];
  expect(await rows('/user_groups')).toMatchObject([
    { up_id: root },
    {},
    { up_id: employees, up_ids: [root, employees] },
  ]);
  expect(await rows(`/user_groups/${employees}/users`)).toHaveLength(5);
  expect(await rows(`/user_groups/${employees}/users/all`)).toHaveLength(8);
  expect((await call('GET', `/user_groups/${root}/users/all`)).body.code).toBe('CODE_RESOURCE_NOT_FOUND');
  unifi.switches.rootGroup = 'readable';
  expect(await rows(`/user_groups/${root}/users/all`)).toHaveLength(12);
  unifi.removeUserGroup('Employees');
  expect(await rows('/user_groups')).toMatchObject([{}, { up_ids: [root] }]);
});

test('a page can be shorter than was asked', async () => {
  const { unifi, rows } = await setUp({ largestPage: '25' });
  for (let at = 0; at < 18; at++) unifi.addUser(`Extra ${at}`);
  const pages = await Promise.all([1, 2, 3].map((page) => rows(`/users?page_num=${page}&page_size=200`)));
  expect(pages.map(({ length }) => length)).toEqual([25, 5, 0]);
});

test("a visitor's doors are a group that is read only by id", async () => {
  const { unifi, call, rows } = await setUp({ visitorStatus: 'integers' });
  unifi.addVisitor('Once Only', VISIT);
  const listed = await rows('/visitors?status=1&expand[]=resource&expand[]=schedule');
  expect(listed).toMatchObject([{ first_name: 'Once', status: 1, schedule: { weekly: null } }]);
  const group = await call('GET', `/door_groups/${objectsOf(listed[0]?.resources)[0]?.id}`);
  expect([group.body.data, await rows('/door_groups')]).toMatchObject([{ resources: [{ name: 'Lab' }] }, []]);
  unifi.revoke('view:visitor');
  expect((await call('GET', '/visitors')).status).toBe(401);
  unifi.switches.missingRoutes = 'visitors';
  expect((await call('GET', '/visitors')).body.code).toBe(404);
});

test('a visit opens doors within its dates and its week, unless it is cancelled', async () => {
  const { unifi } = await setUp();
  unifi.addVisitor('Once Only', VISIT);
  const once = (at: string) => unifi.mayOpen({ visitor: 'Once Only', door: 'Lab', at, zone: 'Europe/Berlin' }).allowed;
  const weekly = (at: string) => unifi.mayOpen({ visitor: 'Victor Visitor', door: 'Front Door', at }).allowed;
  expect(['2027-01-05T08:59', '2027-01-05T10:00', '2027-01-05T10:00:01'].map(once)).toEqual([false, true, false]);
  expect(['2027-01-05T10:00', '2027-01-06T10:00'].map(weekly)).toEqual([true, false]);
  unifi.editVisitor('Once Only', { status: 'CANCELLED' });
  expect(once('2027-01-05T10:00')).toBe(false);
});

test('lock rules and the emergency can be read', async () => {
  const { unifi, call } = await setUp();
  unifi.setLockRule('Lab', { type: 'keep_unlock', ended_time: 1 });
  unifi.setEmergency({ lockdown: true });
  expect((await call('GET', `/doors/${unifi.door('Lab').id}/lock_rule`)).body.data).toMatchObject({
    type: 'keep_unlock',
  });
  expect((await call('GET', '/doors/settings/emergency')).body.data).toEqual({ lockdown: true, evacuation: false });
});

test('a member that is no door stays in its group only while a PUT lists it', async () => {
  const { unifi, call } = await setUp();
  const { id, doorIds } = unifi.addDoorGroup('Upstairs', ['Lab']);
  const lift = unifi.addOtherMember(id, 'Lift', 'elevator');
  const put = async (resources: string[]) => (await call('PUT', `/door_groups/${id}`, { resources })).body.data;
  expect(await put([lift.id])).toMatchObject({ resources: [{ type: 'elevator' }] });
  expect(await put(doorIds)).toMatchObject({ resources: [{ type: 'door' }] });
});
