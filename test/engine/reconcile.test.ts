import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startTykDashboard } from '../../src/sandbox/index.ts';
import { doorPolicy, restriction, schedule, token } from '../support/manifests.ts';
import { EXAMPLES, openTestbed, summary } from '../support/testbed.ts';

const onWrites =
  (reply, when = () => true) =>
  ({ phase, request }) =>
    phase === 'before' && request.isWrite && when(request) ? reply : undefined;
const tykRefusal = { status: 400, body: { Status: 'Error', Message: 'Computer says no' } };

describe('unknown is not empty', () => {
  test.for([
    ['an invalid manifest', token('bad', { state: 'on' })],
    ['a reference that only the vendor can refute', token('bad', { access: [{ api: 'Ordres' }] })],
  ])('%s stops the reconcile before any write, on every target', async ([, faulty]) => {
    const testbed = await openTestbed();
    testbed.declare(faulty, doorPolicy('staff'));
    const { code, stderr } = await testbed.apply();
    expect([code, testbed.writes()]).toEqual([1, []]);
    expect(stderr).toMatch(/manifests.yaml:\d+:\d+: /);
  });

  test.for([
    ['a 404', { status: 404, body: { Status: 'Error', Message: 'Could not retrieve policies' } }],
    ['a login page', { status: 403, text: '<html>Sign in</html>' }],
  ])('%s for a list stops that target alone, and nothing is made twice or forgotten', async ([, reply]) => {
    const testbed = await openTestbed();
    testbed.declare(token('a'), token('b'));
    await testbed.converge();
    testbed.declare(token('a'), doorPolicy('staff'));
    testbed.tyk.intercept = () => reply;
    testbed.clearLogs();

    const { code, json } = await testbed.apply();

    expect([code, summary(json.changes), testbed.tyk.writes()]).toEqual([1, ['create DoorPolicy/staff'], []]);
    expect(json.errors).toMatchObject([{ target: 'tyk' }]);
    testbed.tyk.intercept = undefined;
    expect(summary(await testbed.converge())).toEqual(['delete TokenPolicy/b']);
  });
});

describe('only what is ours is deleted', () => {
  test('a plan writes nothing, not even a ledger', async () => {
    const testbed = await openTestbed();
    testbed.write(EXAMPLES);
    expect((await testbed.plan('--detailed-exitcode')).code).toBe(2);
    expect([testbed.writes(), existsSync(testbed.state)]).toEqual([[], false]);
  });

  test('an object that differs is adopted by an update that says so', async () => {
    const testbed = await openTestbed({ targets: ['tyk'] });
    const { _id } = testbed.tyk.addPolicy({ name: 'gold', rate: 5, per: 1 });
    testbed.declare(token('gold'));
    expect(await testbed.converge()).toMatchObject([{ action: 'update', adopts: true }]);
    expect(testbed.tyk.policy('gold')).toMatchObject({ _id, rate: 0 });
  });

  test("at a new address the ledger's entries do not count, nor at the old one afterwards", async () => {
    const testbed = await openTestbed({ targets: ['tyk'] });
    testbed.declare(token('a'), token('b'));
    await testbed.converge();
    const other = await startTykDashboard();
    onTestFinished(other.close);
    other.addPolicy(testbed.tyk.policy('b'));
    testbed.env.TYK_URL = other.url;
    testbed.declare(token('a'));

    const { json } = await testbed.apply();

    expect(summary(json.changes)).toEqual(['create TokenPolicy/a']);
    expect(json.warnings).toEqual([
      expect.stringMatching(/nothing is deleted that was recorded at .*: TokenPolicy\/b/),
    ]);
    expect(other.policies()).toHaveLength(3);
    testbed.env = {};
    expect((await testbed.apply()).json).toMatchObject({
      changes: [],
      warnings: expect.arrayContaining([expect.stringContaining('kept at the vendor: TokenPolicy/b')]),
    });
  });

  test("an object that somebody makes under a deleted one's name is not ours", async () => {
    const testbed = await openTestbed({ targets: ['tyk'] });
    testbed.declare(token('a'), token('b'));
    await testbed.converge();
    testbed.tyk.removePolicy('b');
    testbed.tyk.addPolicy({ name: 'b', id: 'theirs' });
    testbed.declare(token('a'));
    expect(await testbed.converge()).toEqual([]);
    expect(testbed.tyk.policy('b').id).toBe('theirs');
  });

  test("a refused create leaves no claim on somebody's later object of that name", async () => {
    const testbed = await openTestbed({ targets: ['tyk'] });
    testbed.declare(token('a'), token('b'));
    testbed.tyk.intercept = onWrites(tykRefusal, ({ body }) => body.name === 'b');
    await testbed.apply();
    testbed.tyk.addPolicy({ name: 'b', id: 'theirs' });
    testbed.declare(token('a'));
    expect(await testbed.converge()).toEqual([]);
  });

  test('a manifest that is moved or renamed with its displayName unchanged keeps the object, with no write', async () => {
    const testbed = await openTestbed({ targets: ['tyk'] });
    testbed.declare(token('old', { displayName: 'Gold' }));
    await testbed.converge();
    testbed.clearLogs();
    testbed.write({ 'manifests.yaml': null, 'deep/er/new.yml': token('new', { displayName: 'Gold' }) });
    expect(await testbed.converge()).toMatchObject([{ action: 'adopt', name: 'new', renamedFrom: 'old' }]);
    expect(testbed.writes()).toEqual([]);
  });

  test('taking a rename back keeps the object too', async () => {
    const testbed = await openTestbed({ targets: ['hq'] });
    const ids = [];
    for (const policy of [doorPolicy('old'), doorPolicy('new', {}, { renamedFrom: 'old' }), doorPolicy('old')]) {
      testbed.declare(policy);
      const [{ name }] = await testbed.converge();
      ids.push(testbed.unifi.policy(name).id);
    }
    expect(new Set(ids).size).toBe(1);
  });
});

describe('every change ends with a result', () => {
  test('a refusal names the object and quotes the vendor, and holds back only its dependants', async () => {
    const testbed = await openTestbed({ targets: ['hq'] });
    testbed.declare(schedule('office'), doorPolicy('staff', { schedule: 'office' }), doorPolicy('guards'));
    testbed.unifi.intercept = onWrites(
      { status: 200, body: { code: 'CODE_SYSTEM_ERROR', msg: 'Not today' } },
      ({ path }) => path.endsWith('schedules'),
    );

    const { code, json } = await testbed.apply();

    expect([code, summary(json.changes)]).toEqual([
      1,
      ['create DoorSchedule/office: failed', 'create DoorPolicy/staff: skipped', 'create DoorPolicy/guards'],
    ]);
    expect(json.changes[0].message).toContain('"Not today"');
    expect(json.changes[1].message).toContain('DoorSchedule/office');
  });

  test('a refused delete stays owned, and one that finds the object gone is done', async () => {
    const testbed = await openTestbed({ targets: ['tyk'] });
    testbed.declare(token('a'), token('b'));
    await testbed.converge();
    testbed.declare(token('a'));
    testbed.tyk.intercept = onWrites(tykRefusal);
    expect(summary((await testbed.apply()).json.changes)).toEqual(['delete TokenPolicy/b: failed']);

    testbed.tyk.intercept = ({ phase, request }) =>
      void (phase === 'before' && request.isWrite && testbed.tyk.removePolicy('b'));
    expect(summary(await testbed.converge())).toEqual(['delete TokenPolicy/b']);
    expect(testbed.tyk.writes().at(-1).status).toBe(404);
  });

  test('a success that changed nothing is a failure, and is not tried for ever', async () => {
    const testbed = await openTestbed({ targets: ['tyk'] });
    testbed.declare(token('a'));
    await testbed.converge();
    testbed.declare(token('a', { tags: ['paid'] }), token('b'));
    testbed.clearLogs();
    testbed.tyk.intercept = onWrites({ status: 200, body: { Status: 'OK', Message: '5f0000000000000000000001' } });

    const { code, json } = await testbed.apply();

    expect([code, json.changes.map(({ message }) => message)]).toEqual([
      1,
      [expect.stringContaining('tags read back otherwise'), expect.stringContaining('does not read back')],
    ]);
    expect(
      testbed.tyk
        .writes()
        .map(({ method }) => method)
        .sort(),
    ).toEqual(['POST', 'PUT', 'PUT']);
  });

  test('a create that times out is unknown and is not sent again; the next reconcile finds it', async () => {
    const testbed = await openTestbed({ targets: { hq: { timeout: '2s' } } });
    testbed.declare(doorPolicy('staff'));
    let release;
    const gate = new Promise((resolve) => {
      release = resolve;
    });
    testbed.unifi.intercept = ({ phase, request }) => (phase === 'before' && request.isWrite ? gate : undefined);

    expect(summary((await testbed.apply()).json.changes)).toEqual(['create DoorPolicy/staff: unknown']);
    release();
    await expect.poll(() => testbed.unifi.state.policies.size).toBe(2);

    expect(await testbed.converge()).toEqual([]);
    expect(testbed.unifi.writes()).toHaveLength(1);
  });

  test('a write that cannot be read back is unknown, and its proxy is not deployed', async () => {
    const testbed = await openTestbed({ targets: ['gateway'] });
    testbed.declare(restriction('hours'));
    testbed.apinizer.intercept = ({ request }) =>
      !request.isWrite && testbed.apinizer.writes().length > 0
        ? { status: 401, body: { status: 'FAILURE' } }
        : undefined;
    const { code, json } = await testbed.apply();
    expect([code, summary(json.changes)]).toEqual([
      1,
      ['create TimeRestriction/hours: unknown', 'deploy Orders staging: skipped', 'deploy Orders production: skipped'],
    ]);

    testbed.apinizer.intercept = undefined;
    expect(summary(await testbed.converge())).toEqual(['deploy Orders staging', 'deploy Orders production']);
  });
});

describe('the ledger', () => {
  test('admits one writer to a target', async () => {
    const testbed = await openTestbed({ targets: ['tyk'] });
    testbed.declare(token('a'));
    let second;
    testbed.tyk.intercept = async ({ request }) => {
      if (request.isWrite) second ??= await testbed.apply();
    };
    expect((await testbed.apply()).code).toBe(0);
    expect([second.code, second.stderr]).toEqual([1, expect.stringContaining('Another Gatehouse holds the lock')]);
    expect(testbed.writes()).toHaveLength(1);
  });

  test.for([
    ['damaged', (text) => text.slice(0, text.length / 2), /is damaged/],
    ['newer', (text) => text.replace(/"formatVersion": ?2/, '"formatVersion":99'), /newer Gatehouse/],
  ])('is refused and left alone when it is %s', async ([, spoil, says]) => {
    const testbed = await openTestbed({ targets: ['tyk'] });
    testbed.declare(token('a'));
    await testbed.converge();
    const path = join(
      testbed.state,
      readdirSync(testbed.state, { recursive: true }).find((name) => name.endsWith('tyk.json')),
    );
    const spoilt = spoil(readFileSync(path, 'utf8'));
    writeFileSync(path, spoilt);
    testbed.declare(token('b'));
    testbed.clearLogs();

    for (const { code, stderr } of [await testbed.plan(), await testbed.apply()])
      expect([code, stderr]).toEqual([1, expect.stringMatching(says)]);
    expect([testbed.writes(), readFileSync(path, 'utf8')]).toEqual([[], spoilt]);
  });

  test('records each write with its commit and author, and history shows it', async () => {
    const testbed = await openTestbed({ targets: ['tyk'] });
    testbed.declare(token('a', { rateLimit: { requests: 10, per: '1s' } }), token('b'));
    await testbed.converge();
    testbed.declare(token('a', { rateLimit: { requests: 20, per: '1s' } }), token('b'));
    const commit = testbed.commit();
    await testbed.converge();

    const { entries } = (await testbed.run('history', 'TokenPolicy/a', '--since', '1h', '--format', 'json')).json;

    expect(entries).toMatchObject([
      {
        action: 'update',
        result: 'done',
        access: 'widens',
        commit,
        author: 'Test Author <author@example.com>',
        fields: [{ path: 'rateLimit.requests', before: 10, after: 20 }],
      },
      { action: 'create' },
    ]);
    expect((await testbed.run('history', '--limit', '1')).stdout).toMatch(
      /^\S+Z tyk update TokenPolicy\/a: done \(\w{7} by Test Author .*\n {4}~ rateLimit.requests: 10 -> 20\n$/,
    );
  });
});

test('an object that is changed back after every apply gets a warning', async () => {
  const testbed = await openTestbed({ targets: ['tyk'] });
  testbed.declare(token('a'));
  await testbed.apply();
  const warnings = [];
  for (let round = 0; round < 4; round++) {
    testbed.tyk.editPolicy('a', { rate: 7 });
    warnings.push((await testbed.apply()).json.warnings);
  }
  expect(warnings).toEqual([[], [], [], [expect.stringMatching(/TokenPolicy\/a: It will not settle.*rateLimit/)]]);
});

test('a write that a failed reload left unseen on a Gateway is not left there when its manifest is taken back', async () => {
  const testbed = await openTestbed({ targets: ['edge'] });
  const gold = (tags) => token('gold', { target: 'edge', tags });
  testbed.declare(gold([]));
  await testbed.converge();
  testbed.declare(gold(['unseen']));
  testbed.tykGateway.intercept = onWrites({ status: 403, body: { status: 'error' } }, ({ path }) =>
    path.includes('reload'),
  );
  expect((await testbed.apply()).code).toBe(1);

  testbed.tykGateway.intercept = undefined;
  testbed.declare(gold([]));
  await testbed.converge();

  testbed.tykGateway.reload();
  expect(testbed.tykGateway.policy('gold').tags ?? []).toEqual([]);
});
