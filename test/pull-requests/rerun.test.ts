import { expect, test } from 'vitest';
import { doorPolicy, restriction, token } from '../support/manifests.ts';
import { openTestbed, summary } from '../support/testbed.ts';

// After any exit but 0, CI applies again from the same base, and again with no ledger.

async function applied(manifests, options) {
  const testbed = await openTestbed({ targets: ['tyk', 'edge', 'hq', 'gateway'], ...options });
  testbed.declare(manifests);
  const base = testbed.commit();
  await testbed.converge();
  const fromBase = (...args) => {
    testbed.loseLedger();
    testbed.clearLogs();
    return testbed.apply('--base', base, '--allow-deletes', '1', ...args);
  };
  return { testbed, fromBase };
}

const outcome = ({ code, json }) => [code, summary(json.changes)];
const doorIds = ({ unifi }) => [...unifi.state.policies.values()].map(({ id, name }) => `${name} ${id}`).sort();

test("a stranger's policy of the same name outlives ours", async () => {
  const { testbed, fromBase } = await applied([token('silver', { target: 'edge', id: 'ours', displayName: 'Silver' })]);
  testbed.tykGateway.addPolicy({ id: 'theirs', name: 'Silver' });
  testbed.declare();
  expect(outcome(await fromBase())).toEqual([0, ['delete TokenPolicy/silver']]);
  expect(outcome(await fromBase())).toEqual([0, []]);
  expect(testbed.tykGateway.policy('theirs').name).toBe('Silver');
});

test('a policy whose id the Dashboard dropped is still found by its name', async () => {
  const { testbed, fromBase } = await applied([token('silver', { id: 'ours' })], {
    switches: { tyk: { explicitIds: 'dropped' } },
  });
  testbed.declare();
  expect(outcome(await fromBase())).toEqual([0, ['delete TokenPolicy/silver']]);
});

test.for([
  ['UniFi', doorPolicy, { doors: ['Garage'] }],
  ['Tyk', token, { tags: ['new'] }],
])('on %s, a name that goes to a new object does not lead the old manifest there', async ([, make, spec]) => {
  const { testbed, fromBase } = await applied([make('v1', { displayName: 'Crew' })]);
  testbed.declare(make('v1', { displayName: 'Crew legacy' }), make('v2', { displayName: 'Crew', ...spec }));
  expect((await fromBase()).code).toBe(0);
  expect([(await fromBase()).code, testbed.writes()]).toEqual([0, []]);
});

test('names that change places are told apart by id, or refused until they are pinned', async () => {
  const pair = (make, first, second, pins = []) => [
    make('a', { displayName: first }, { vendorId: pins[0] }),
    make('b', { displayName: second }, { vendorId: pins[1] }),
  ];
  const { testbed, fromBase } = await applied([...pair(token, 'X', 'Y'), ...pair(doorPolicy, 'X', 'Y')]);
  const pins = ['X', 'Y'].map((name) => testbed.unifi.policy(name).id);
  testbed.declare(pair(token, 'Y', 'X'), pair(doorPolicy, 'Y', 'X'));
  const refused = await fromBase();
  expect([refused.code, testbed.writes(), refused.output]).toEqual([
    1,
    [],
    expect.stringContaining('metadata.vendorId'),
  ]);

  testbed.declare(pair(token, 'Y', 'X'), pair(doorPolicy, 'Y', 'X', pins));
  expect((await fromBase()).code).toBe(0);
  expect([(await fromBase()).code, testbed.writes()]).toEqual([0, []]);
  expect([testbed.tyk.policy('Y').id, testbed.unifi.policy('Y').id]).toEqual(['a', pins[0]]);
});

test('a pin in the head settles a namesake that has appeared', async () => {
  const { testbed, fromBase } = await applied([doorPolicy('staff')]);
  const { id } = testbed.unifi.policy('staff');
  testbed.unifi.addPolicy('staff');
  expect((await fromBase()).code).toBe(1);
  testbed.declare(doorPolicy('staff', {}, { vendorId: id }));
  expect(outcome(await fromBase())).toEqual([0, []]);
});

test('a pin to an object that has gone makes no duplicates', async () => {
  const testbed = await openTestbed({ targets: ['hq'] });
  testbed.declare(doorPolicy('staff', {}, { vendorId: 'abcdef12' }));
  const base = testbed.commit();
  await testbed.apply();
  const before = doorIds(testbed);
  testbed.loseLedger();
  const { code, output } = await testbed.apply('--base', base);
  expect([code, output, doorIds(testbed)]).toEqual([1, expect.stringContaining('No object has the id'), before]);
});

test('a replacement that stopped after its create is finished', async () => {
  const { testbed, fromBase } = await applied([token('r', { target: 'edge', id: 'old' })]);
  testbed.declare(token('r', { target: 'edge', id: 'new' }));
  testbed.tykGateway.addPolicy({ ...testbed.tykGateway.policy('old'), id: 'new' });
  expect((await fromBase()).code).toBe(0);
  expect(testbed.tykGateway.policy('r').id).toBe('new');
  expect([(await fromBase()).code, testbed.writes()]).toEqual([0, []]);
});

test("the removal of a proxy's last policy is no success until it is deployed", async () => {
  const { testbed, fromBase } = await applied([restriction('hours')]);
  testbed.declare();
  const mend = testbed.apinizer.failDeploys('production');
  expect((await fromBase()).code).toBe(1);
  mend();
  expect(outcome(await fromBase())).toEqual([3, ['deploy Orders production: held']]);
  expect(outcome(await fromBase('--redeploy'))).toEqual([0, ['deploy Orders production']]);
});
