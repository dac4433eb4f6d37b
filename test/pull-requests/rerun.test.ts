import { expect, test } from 'vitest';
import { openEstate, summary } from '../support/estate.ts';
import { doorPolicy, restriction, token } from '../support/manifests.ts';

// After any exit but 0, CI applies again from the same base, and again with no ledger.

async function applied(manifests, options) {
  const estate = await openEstate({ targets: ['tyk', 'edge', 'hq', 'gateway'], ...options });
  estate.declare(manifests);
  const base = estate.commit();
  await estate.converge();
  const fromBase = (...args) => {
    estate.loseLedger();
    estate.clearLogs();
    return estate.apply('--base', base, '--allow-deletes', '1', ...args);
  };
  return { estate, fromBase };
}

const outcome = ({ code, json }) => [code, summary(json.changes)];
const doorIds = ({ unifi }) => [...unifi.state.policies.values()].map(({ id, name }) => `${name} ${id}`).sort();

test("a stranger's policy of the same name outlives ours", async () => {
  const { estate, fromBase } = await applied([token('silver', { target: 'edge', id: 'ours', displayName: 'Silver' })]);
  estate.tykGateway.addPolicy({ id: 'theirs', name: 'Silver' });
  estate.declare();
  expect(outcome(await fromBase())).toEqual([0, ['delete TokenPolicy/silver']]);
  expect(outcome(await fromBase())).toEqual([0, []]);
  expect(estate.tykGateway.policy('theirs').name).toBe('Silver');
});

test('a policy whose id the Dashboard dropped is still found by its name', async () => {
  const { estate, fromBase } = await applied([token('silver', { id: 'ours' })], {
    switches: { tyk: { explicitIds: 'dropped' } },
  });
  estate.declare();
  expect(outcome(await fromBase())).toEqual([0, ['delete TokenPolicy/silver']]);
});

test.for([
  ['UniFi', doorPolicy, { doors: ['Garage'] }],
  ['Tyk', token, { tags: ['new'] }],
])('on %s, a name that goes to a new object does not lead the old manifest there', async ([, make, spec]) => {
  const { estate, fromBase } = await applied([make('v1', { displayName: 'Crew' })]);
  estate.declare(make('v1', { displayName: 'Crew legacy' }), make('v2', { displayName: 'Crew', ...spec }));
  expect((await fromBase()).code).toBe(0);
  expect([(await fromBase()).code, estate.writes()]).toEqual([0, []]);
});

test('names that change places are told apart by id, or refused until they are pinned', async () => {
  const pair = (make, first, second, pins = []) => [
    make('a', { displayName: first }, { vendorId: pins[0] }),
    make('b', { displayName: second }, { vendorId: pins[1] }),
  ];
  const { estate, fromBase } = await applied([...pair(token, 'X', 'Y'), ...pair(doorPolicy, 'X', 'Y')]);
  const pins = ['X', 'Y'].map((name) => estate.unifi.policy(name).id);
  estate.declare(pair(token, 'Y', 'X'), pair(doorPolicy, 'Y', 'X'));
  const refused = await fromBase();
  expect([refused.code, estate.writes(), refused.output]).toEqual([
    1,
    [],
    expect.stringContaining('metadata.vendorId'),
  ]);

  estate.declare(pair(token, 'Y', 'X'), pair(doorPolicy, 'Y', 'X', pins));
  expect((await fromBase()).code).toBe(0);
  expect([(await fromBase()).code, estate.writes()]).toEqual([0, []]);
  expect([estate.tyk.policy('Y').id, estate.unifi.policy('Y').id]).toEqual(['a', pins[0]]);
});

test('a pin in the head settles a namesake that has appeared', async () => {
  const { estate, fromBase } = await applied([doorPolicy('staff')]);
  const { id } = estate.unifi.policy('staff');
  estate.unifi.addPolicy('staff');
  expect((await fromBase()).code).toBe(1);
  estate.declare(doorPolicy('staff', {}, { vendorId: id }));
  expect(outcome(await fromBase())).toEqual([0, []]);
});

test('a pin to an object that has gone makes no duplicates', async () => {
  const estate = await openEstate({ targets: ['hq'] });
  estate.declare(doorPolicy('staff', {}, { vendorId: 'abcdef12' }));
  const base = estate.commit();
  await estate.apply();
  const before = doorIds(estate);
  estate.loseLedger();
  const { code, output } = await estate.apply('--base', base);
  expect([code, output, doorIds(estate)]).toEqual([1, expect.stringContaining('No object has the id'), before]);
});

test('a replacement that stopped after its create is finished', async () => {
  const { estate, fromBase } = await applied([token('r', { target: 'edge', id: 'old' })]);
  estate.declare(token('r', { target: 'edge', id: 'new' }));
  estate.tykGateway.addPolicy({ ...estate.tykGateway.policy('old'), id: 'new' });
  expect((await fromBase()).code).toBe(0);
  expect(estate.tykGateway.policy('r').id).toBe('new');
  expect([(await fromBase()).code, estate.writes()]).toEqual([0, []]);
});

test("the removal of a proxy's last policy is no success until it is deployed", async () => {
  const { estate, fromBase } = await applied([restriction('hours')]);
  estate.declare();
  const mend = estate.apinizer.failDeploys('production');
  expect((await fromBase()).code).toBe(1);
  mend();
  expect(outcome(await fromBase())).toEqual([3, ['deploy Orders production: held']]);
  expect(outcome(await fromBase('--redeploy'))).toEqual([0, ['deploy Orders production']]);
});
