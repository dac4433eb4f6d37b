import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startTykDashboard } from '../../src/sandbox/index.ts';
import { EXAMPLES, openEstate, summary } from '../support/estate.ts';
import { doorPolicy, restriction, schedule, token } from '../support/manifests.ts';

const onWrites =
  (reply, when = () => true) =>
  ({ phase, request }) =>
    phase === 'before' && request.isWrite && when(request) ? reply : undefined;
const tykRefusal = { status: 400, body: { Status: 'Error', Message: 'Computer says no' } };

describe('unknown is not empty', () => {
  test.for([
    ['an invalid manifest', token('bad', { state: 'on' })],
    ['a reference that only the vendor can refute', token('bad', { access: [{ api: 'Ordres' }] })],
  ])('%s stops the run before any write, on every target', async ([, faulty]) => {
    const estate = await openEstate();
    estate.declare(faulty, doorPolicy('staff'));
    const { code, stderr } = await estate.apply();
    expect([code, estate.writes()]).toEqual([1, []]);
    expect(stderr).toMatch(/manifests.yaml:\d+:\d+: /);
  });

  test.for([
    ['a 404', { status: 404, body: { Status: 'Error', Message: 'Could not retrieve policies' } }],
    ['a login page', { status: 403, text: '<html>Sign in</html>' }],
  ])('%s for a list stops that target alone, and nothing is made twice or forgotten', async ([, reply]) => {
    const estate = await openEstate();
    estate.declare(token('a'), token('b'));
    await estate.converge();
    estate.declare(token('a'), doorPolicy('staff'));
    estate.tyk.intercept = () => reply;
    estate.clearLogs();

    const { code, json } = await estate.apply();

    expect([code, summary(json.changes), estate.tyk.writes()]).toEqual([1, ['create DoorPolicy/staff'], []]);
    expect(json.errors).toMatchObject([{ target: 'tyk' }]);
    estate.tyk.intercept = undefined;
    expect(summary(await estate.converge())).toEqual(['delete TokenPolicy/b']);
  });
});

describe('only what is ours is deleted', () => {
  test('a plan writes nothing, not even a ledger', async () => {
    const estate = await openEstate();
    estate.write(EXAMPLES);
    expect((await estate.plan('--detailed-exitcode')).code).toBe(2);
    expect([estate.writes(), existsSync(estate.state)]).toEqual([[], false]);
  });

  test('an object that differs is adopted by an update that says so', async () => {
    const estate = await openEstate({ targets: ['tyk'] });
    const { _id } = estate.tyk.addPolicy({ name: 'gold', rate: 5, per: 1 });
    estate.declare(token('gold'));
    expect(await estate.converge()).toMatchObject([{ action: 'update', adopts: true }]);
    expect(estate.tyk.policy('gold')).toMatchObject({ _id, rate: 0 });
  });

  test("at a new address the ledger's entries do not count, and at the old one they count again", async () => {
    const estate = await openEstate({ targets: ['tyk'] });
    estate.declare(token('a'), token('b'));
    await estate.converge();
    const other = await startTykDashboard();
    onTestFinished(other.close);
    other.addPolicy(estate.tyk.policy('b'));
    estate.env.TYK_URL = other.url;
    estate.declare(token('a'));

    const { json } = await estate.apply();

    expect(summary(json.changes)).toEqual(['create TokenPolicy/a']);
    expect(json.warnings).toEqual([expect.stringMatching(/At the new address .* its entries do not count/)]);
    expect(other.policies()).toHaveLength(3);
    estate.env = {};
    expect(summary(await estate.converge())).toEqual(['delete TokenPolicy/b']);
  });

  test("an object that somebody makes under a deleted one's name is not ours", async () => {
    const estate = await openEstate({ targets: ['tyk'] });
    estate.declare(token('a'), token('b'));
    await estate.converge();
    estate.tyk.removePolicy('b');
    estate.tyk.addPolicy({ name: 'b', id: 'theirs' });
    estate.declare(token('a'));
    expect(await estate.converge()).toEqual([]);
    expect(estate.tyk.policy('b').id).toBe('theirs');
  });

  test("a refused create leaves no claim on somebody's later object of that name", async () => {
    const estate = await openEstate({ targets: ['tyk'] });
    estate.declare(token('a'), token('b'));
    estate.tyk.intercept = onWrites(tykRefusal, ({ body }) => body.name === 'b');
    await estate.apply();
    estate.tyk.addPolicy({ name: 'b', id: 'theirs' });
    estate.declare(token('a'));
    expect(await estate.converge()).toEqual([]);
  });

  test('a manifest that is moved or renamed with its displayName unchanged keeps the object, with no write', async () => {
    const estate = await openEstate({ targets: ['tyk'] });
    estate.declare(token('old', { displayName: 'Gold' }));
    await estate.converge();
    estate.clearLogs();
    estate.write({ 'manifests.yaml': null, 'deep/er/new.yml': token('new', { displayName: 'Gold' }) });
    expect(await estate.converge()).toMatchObject([{ action: 'adopt', name: 'new', renamedFrom: 'old' }]);
    expect(estate.writes()).toEqual([]);
  });

  test('taking a rename back keeps the object too', async () => {
    const estate = await openEstate({ targets: ['hq'] });
    const ids = [];
    for (const policy of [doorPolicy('old'), doorPolicy('new', {}, { renamedFrom: 'old' }), doorPolicy('old')]) {
      estate.declare(policy);
      const [{ name }] = await estate.converge();
      ids.push(estate.unifi.policy(name).id);
    }
    expect(new Set(ids).size).toBe(1);
  });
});

describe('every change ends with a result', () => {
  test('a refusal names the object and quotes the vendor, and holds back only its dependants', async () => {
    const estate = await openEstate({ targets: ['hq'] });
    estate.declare(schedule('office'), doorPolicy('staff', { schedule: 'office' }), doorPolicy('guards'));
    estate.unifi.intercept = onWrites(
      { status: 200, body: { code: 'CODE_SYSTEM_ERROR', msg: 'Not today' } },
      ({ path }) => path.endsWith('schedules'),
    );

    const { code, json } = await estate.apply();

    expect([code, summary(json.changes)]).toEqual([
      1,
      ['create DoorSchedule/office: failed', 'create DoorPolicy/staff: skipped', 'create DoorPolicy/guards'],
    ]);
    expect(json.changes[0].message).toContain('"Not today"');
    expect(json.changes[1].message).toContain('DoorSchedule/office');
  });

  test('a refused delete stays owned, and one that finds the object gone is done', async () => {
    const estate = await openEstate({ targets: ['tyk'] });
    estate.declare(token('a'), token('b'));
    await estate.converge();
    estate.declare(token('a'));
    estate.tyk.intercept = onWrites(tykRefusal);
    expect(summary((await estate.apply()).json.changes)).toEqual(['delete TokenPolicy/b: failed']);

    estate.tyk.intercept = ({ phase, request }) =>
      void (phase === 'before' && request.isWrite && estate.tyk.removePolicy('b'));
    expect(summary(await estate.converge())).toEqual(['delete TokenPolicy/b']);
    expect(estate.tyk.writes().at(-1).status).toBe(404);
  });

  test('a success that changed nothing is a failure, and is not tried for ever', async () => {
    const estate = await openEstate({ targets: ['tyk'] });
    estate.declare(token('a'));
    await estate.converge();
    estate.declare(token('a', { tags: ['paid'] }), token('b'));
    estate.clearLogs();
    estate.tyk.intercept = onWrites({ status: 200, body: { Status: 'OK', Message: '5f0000000000000000000001' } });

    const { code, json } = await estate.apply();

    expect([code, json.changes.map(({ message }) => message)]).toEqual([
      1,
      [expect.stringContaining('tags read back otherwise'), expect.stringContaining('does not read back')],
    ]);
    expect(
      estate.tyk
        .writes()
        .map(({ method }) => method)
        .sort(),
    ).toEqual(['POST', 'PUT', 'PUT']);
  });

  test('a create that times out is unknown and is not sent again; the next run finds it', async () => {
    const estate = await openEstate({ targets: { hq: { timeout: '2s' } } });
    estate.declare(doorPolicy('staff'));
    let release;
    const gate = new Promise((resolve) => {
      release = resolve;
    });
    estate.unifi.intercept = ({ phase, request }) => (phase === 'before' && request.isWrite ? gate : undefined);

    expect(summary((await estate.apply()).json.changes)).toEqual(['create DoorPolicy/staff: unknown']);
    release();
    await expect.poll(() => estate.unifi.state.policies.size).toBe(2);

    expect(await estate.converge()).toEqual([]);
    expect(estate.unifi.writes()).toHaveLength(1);
  });

  test('a write that cannot be read back is unknown, and its proxy is not deployed', async () => {
    const estate = await openEstate({ targets: ['gateway'] });
    estate.declare(restriction('hours'));
    estate.apinizer.intercept = ({ request }) =>
      !request.isWrite && estate.apinizer.writes().length > 0
        ? { status: 401, body: { status: 'FAILURE' } }
        : undefined;
    const { code, json } = await estate.apply();
    expect([code, summary(json.changes)]).toEqual([
      1,
      ['create TimeRestriction/hours: unknown', 'deploy Orders staging: skipped', 'deploy Orders production: skipped'],
    ]);

    estate.apinizer.intercept = undefined;
    expect(summary(await estate.converge())).toEqual(['deploy Orders staging', 'deploy Orders production']);
  });
});

describe('the ledger', () => {
  test('admits one writer to a target', async () => {
    const estate = await openEstate({ targets: ['tyk'] });
    estate.declare(token('a'));
    let second;
    estate.tyk.intercept = async ({ request }) => {
      if (request.isWrite) second ??= await estate.apply();
    };
    expect((await estate.apply()).code).toBe(0);
    expect([second.code, second.stderr]).toEqual([1, expect.stringContaining('Another Gatehouse holds the lock')]);
    expect(estate.writes()).toHaveLength(1);
  });

  test.for([
    ['damaged', (text) => text.slice(0, text.length / 2), /is damaged/],
    ['newer', (text) => text.replace(/"formatVersion": ?1/, '"formatVersion":99'), /newer Gatehouse/],
  ])('is refused and left alone when it is %s', async ([, spoil, says]) => {
    const estate = await openEstate({ targets: ['tyk'] });
    estate.declare(token('a'));
    await estate.converge();
    const path = join(
      estate.state,
      readdirSync(estate.state, { recursive: true }).find((name) => name.endsWith('tyk.json')),
    );
    const spoilt = spoil(readFileSync(path, 'utf8'));
    writeFileSync(path, spoilt);
    estate.declare(token('b'));
    estate.clearLogs();

    for (const { code, stderr } of [await estate.plan(), await estate.apply()])
      expect([code, stderr]).toEqual([1, expect.stringMatching(says)]);
    expect([estate.writes(), readFileSync(path, 'utf8')]).toEqual([[], spoilt]);
  });

  test('records each write with its commit and author, and history shows it', async () => {
    const estate = await openEstate({ targets: ['tyk'] });
    estate.declare(token('a', { rateLimit: { requests: 10, per: '1s' } }), token('b'));
    await estate.converge();
    estate.declare(token('a', { rateLimit: { requests: 20, per: '1s' } }), token('b'));
    const commit = estate.commit();
    await estate.converge();

    const { entries } = (await estate.run('history', 'TokenPolicy/a', '--since', '1h', '--format', 'json')).json;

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
    expect((await estate.run('history', '--limit', '1')).stdout).toMatch(
      /^\S+Z tyk update TokenPolicy\/a: done \(\w{7} by Test Author .*\n {4}~ rateLimit.requests: 10 -> 20\n$/,
    );
  });
});

test('an object that is changed back after every apply gets a warning', async () => {
  const estate = await openEstate({ targets: ['tyk'] });
  estate.declare(token('a'));
  await estate.apply();
  const warnings = [];
  for (let round = 0; round < 4; round++) {
    estate.tyk.editPolicy('a', { rate: 7 });
    warnings.push((await estate.apply()).json.warnings);
  }
  expect(warnings).toEqual([[], [], [], [expect.stringMatching(/TokenPolicy\/a: It will not settle.*rateLimit/)]]);
});

test('a write that a failed reload left unseen on a Gateway is not left there when its manifest is taken back', async () => {
  const estate = await openEstate({ targets: ['edge'] });
  const gold = (tags) => token('gold', { target: 'edge', tags });
  estate.declare(gold([]));
  await estate.converge();
  estate.declare(gold(['unseen']));
  estate.tykGateway.intercept = onWrites({ status: 403, body: { status: 'error' } }, ({ path }) =>
    path.includes('reload'),
  );
  expect((await estate.apply()).code).toBe(1);

  estate.tykGateway.intercept = undefined;
  estate.declare(gold([]));
  await estate.converge();

  estate.tykGateway.reload();
  expect(estate.tykGateway.policy('gold').tags ?? []).toEqual([]);
});
