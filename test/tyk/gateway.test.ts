import { expect, test } from 'vitest';
import { summary } from '../support/testbed.ts';
import { openTyk } from './support.ts';

const RELOAD = 'GET /tyk/reload?block=true';
const NO_ORG = { settings: { orgId: undefined } };

test('creates, updates and deletes share one blocking reload, and are then read back', async () => {
  const { server, policy, put, writes } = await openTyk('Gateway');
  await put(policy('a'), policy('b'));
  await put(policy('a', { tags: ['x'] }), policy('c'), policy('d'));
  expect(writes().slice(0, -1).sort()).toEqual([
    'DELETE /tyk/policies/b',
    'POST /tyk/policies',
    'POST /tyk/policies',
    'PUT /tyk/policies/a',
  ]);
  expect(writes().at(-1)).toBe(RELOAD);
  const paths = server.requests.map(({ path }) => path);
  expect(paths[paths.indexOf('/tyk/reload') + 1]).toBe('/tyk/policies');
  expect([await put(policy('a', { tags: ['x'] }), policy('c'), policy('d')), writes()]).toEqual([[], []]);
});

test('a 200 that never loads is a failure', async () => {
  const { testbed, policy } = await openTyk('Gateway', { switches: { policySource: 'noPath' } });
  testbed.declare(policy('gold'));
  const { code, json } = await testbed.apply();
  expect([code, json.changes[0].message]).toEqual([1, expect.stringMatching(/does not read back.*policy_path/)]);
});

test('after a reconcile that died, apply reloads before it reads, and plan does not', async () => {
  const { testbed, server, policy, put, admits, writes } = await openTyk('Gateway', { ledger: 'file' });
  await put(policy('gold', { state: 'deny' }));
  testbed.declare(policy('gold'));
  server.intercept = async ({ phase, request }) => {
    if (phase !== 'after' || request.method !== 'PUT') return;
    running.child.kill('SIGKILL');
    await running.done;
  };
  const running = testbed.start('apply', '--yes');
  expect((await running.done).code).toBe('SIGKILL');
  server.intercept = undefined;

  // The disk now opens what the memory still denies, so a reconcile that trusted the memory would find nothing to do.
  testbed.declare(policy('gold', { state: 'deny' }));
  testbed.clearLogs();
  await testbed.plan();
  expect(writes()).toEqual([]);
  testbed.clearLogs();
  await testbed.converge();
  expect([server.requests[0].path, writes()]).toEqual(['/tyk/reload', [RELOAD, 'PUT /tyk/policies/gold', RELOAD]]);
  server.reload();
  expect(admits('gold')).toBe(false);
});

test("another organisation's policy is neither adopted, imported nor overwritten", async () => {
  const { server, policy, put, refusal, runImport } = await openTyk('Gateway');
  const theirs = server.addPolicy({ id: 'Theirs', name: 'gold', org_id: 'other' });
  expect(await put(policy('gold'))).toEqual(['create TokenPolicy/gold']);
  // A POST never conflicts, and some file systems ignore case.
  for (const id of ['Theirs', 'theirs'])
    expect(await refusal(policy('gold'), policy('new', { id }))).toContain(`Another policy has the id "${id}"`);
  await put(policy('gold'));
  expect((await runImport()).json.written.map(({ name }) => name)).toEqual(['portal-free']);
  expect(server.policy('Theirs')).toEqual(theirs);
});

test("with no orgId, a new policy gets its APIs' organisation, even one that only sets limits", async () => {
  const { server, policy, put } = await openTyk('Gateway', NO_ORG);
  await put(policy('gold'), policy('limits', { access: null, quota: 'unlimited' }));
  expect(['gold', 'limits'].map((id) => server.policy(id).org_id)).toEqual([server.state.orgId, server.state.orgId]);
});

test("with no orgId, another organisation's namesake is not given our APIs", async () => {
  const { server, policy, refusal } = await openTyk('Gateway', NO_ORG);
  server.addPolicy({ id: 'theirs', name: 'gold', org_id: 'other' });
  expect(await refusal(policy('gold'))).toContain("Set the target's orgId.");
});

test('"active: false" switches nothing off, so it is no difference', async () => {
  const { server, policy, put, rights } = await openTyk('Gateway');
  server.addPolicy({ id: 'gold', name: 'gold', active: false, access_rights: rights() });
  expect(await put(policy('gold'))).toEqual(['adopt TokenPolicy/gold']);
});

test('the 500 for a file that is already gone is a finished delete', async () => {
  const { server, policy, put } = await openTyk('Gateway');
  await put(policy('a'), policy('b'));
  server.state.disk.delete('b.json');
  expect(await put(policy('a'))).toEqual(['delete TokenPolicy/b']);
});

test('the 500 for a file under another name fails at once, and says why', async () => {
  const { testbed, server, policy, put, rights, writes } = await openTyk('Gateway');
  server.addPolicy({ id: 'b', name: 'b', access_rights: rights() }, { fileName: 'by-hand.json' });
  await put(policy('a'), policy('b'));
  testbed.declare(policy('a'));
  testbed.clearLogs();
  const { json } = await testbed.apply();
  expect([summary(json.changes), writes()]).toEqual([
    ['delete TokenPolicy/b: failed'],
    ['DELETE /tyk/policies/b', RELOAD],
  ]);
  expect(json.changes[0].message).toContain('files are named ID.json');
});

test('a policy without an id is adopted, but a change to it is held', async () => {
  const { testbed, server, policy, put, rights } = await openTyk('Gateway');
  const { memory } = server.state;
  memory.set('', { id: '', name: 'gold', org_id: server.state.orgId, access_rights: rights() });
  expect(await put(policy('gold'))).toEqual(['adopt TokenPolicy/gold']);
  testbed.declare(policy('gold', { tags: ['x'] }));
  const { code, json } = await testbed.apply();
  expect([code, json.changes[0].message, testbed.writes()]).toEqual([3, expect.stringContaining('It has no id'), []]);
});
