import { describe, expect, test } from 'vitest';
import { renderDashboard } from '../../src/daemon/dashboard/page.ts';
import { openMetrics } from '../../src/daemon/routes/metrics.ts';
import { gold, rateAt } from '../support/daemon.ts';
import { restriction, token } from '../support/manifests.ts';
import { openWorld } from '../support/memory/world.ts';

const REMOTE = ['--repo', 'git.test:policies'];
const never = () => new Promise(() => {});

/** A world whose ledger does `world.ledgerFault(method, process)` before each call, and in which Slack listens. */
async function openWatched(options = {}, ...manifests) {
  const base = await openWorld({ targets: ['tyk'], ...options });
  const slack = base.network.listen('slack');
  base.env.GATEHOUSE_NOTIFY_URL = slack.url;
  const world = Object.assign(base, {
    ledgerFault: (_method, _process) => undefined,
    /** The first lines of the notifications, but for those of writes. */
    alarms: () => slack.texts().flatMap((text) => (text.includes('applied') ? [] : text.split('\n')[0])),
    async daemon(...flags) {
      const daemon = base.start('run', ...flags);
      await base.elapse('3s');
      return daemon;
    },
    /** Every state that the target passes through in this time. */
    async statesOver(duration, daemon, target = 'tyk') {
      const [seen, end] = [new Set(), base.clock.now() + duration * 1000];
      await base.until(() => seen.add(daemon.target(target).state) && base.clock.now() >= end);
      return [...seen];
    },
    lock: (target) => base.clock.finish(open().acquire(target, 'anywhere')),
    seenBy: async (daemon, name) =>
      (await base.clock.finish(daemon.view().statuses())).find((status) => status.name === name),
    headline: async (daemon) =>
      /<h1 class="(\w+)"/.exec(await base.clock.finish(renderDashboard(daemon.view(), new URLSearchParams())))[1],
  });
  const { open } = base.store;
  base.store.open = (host) => {
    const ledger = open(host);
    for (const method of ['acquire', 'read', 'statuses', 'saveStatus', 'saveRevision', 'history']) {
      const call = ledger[method];
      ledger[method] = async (...args) => {
        await world.ledgerFault(method, host.name);
        return call(...args);
      };
    }
    return ledger;
  };
  world.declare(manifests.length > 0 ? manifests : gold(1));
  world.commit();
  return world;
}

const metricsOf = async (daemon) => (await openMetrics(daemon.view()).scrape()).body;
const blocked = (cause, target = 'tyk') => `gatehouse_target_blocked{target="${target}",cause="${cause}"} 1`;
const blockedBy = (cause, state) => ({ state, blockers: [{ cause }] });
const environmentsOf = (daemon) => daemon.target('gateway').environments.map(({ state }) => state);

describe('a lock', () => {
  test('that is held for long shows everywhere, until the target has been reconciled again', async () => {
    const world = await openWatched();
    const daemon = await world.daemon();
    const lease = await world.lock('tyk');
    await world.elapse('70s');
    expect(daemon.target('tyk')).toMatchObject(blockedBy('lock', 'waiting'));
    expect([await metricsOf(daemon), await world.headline(daemon)]).toEqual([
      expect.stringContaining(blocked('lock')),
      'warn',
    ]);
    await world.elapse('10m');
    await world.clock.finish(lease.release());
    expect(await world.statesOver(5, daemon)).toEqual(['waiting', 'pending', 'converged']);
    expect(world.alarms()).toEqual(['Gatehouse: a lock blocks tyk.', 'Gatehouse: a lock no longer blocks tyk.']);
  });

  test('that is held for a few seconds changes nothing', async () => {
    const world = await openWatched();
    const daemon = await world.daemon('--interval', '1s');
    const lease = await world.lock('tyk');
    void world.clock.sleep(7000).then(lease.release);
    expect([await world.statesOver(60, daemon), world.alarms()]).toEqual([['converged'], []]);
  });

  test('fails --once, which tells of it', async () => {
    const world = await openWatched();
    await world.lock('tyk');
    expect([(await world.run('run', '--once')).code, world.alarms()]).toEqual([1, ['Gatehouse: a lock blocks tyk.']]);
  });
});

describe('the ledger', () => {
  const refusing =
    (...methods) =>
    (method) =>
      methods.includes(method) ? Promise.reject(new Error('The disk is full.')) : undefined;

  test.for([
    ['takes no status', refusing('saveStatus')],
    ['gives no lock', refusing('acquire')],
    ['hangs', never],
  ])('that %s fails the target until it works again', async ([, fault]) => {
    const world = await openWatched();
    const daemon = await world.daemon();
    const mended = world.clock.sleep(120_000);
    world.ledgerFault = (method) => {
      const outcome = (fault as (method: string) => Promise<void>)(method);
      return outcome && Promise.race([outcome, mended]);
    };
    await world.elapse('90s');
    expect(daemon.target('tyk')).toMatchObject(blockedBy('ledger', 'failed'));
    expect(await metricsOf(daemon)).toContain('gatehouse_ledger_unusable 1');
    expect(world.alarms()).toContain('Gatehouse: the ledger blocks tyk.');
    world.ledgerFault = () => undefined;
    await world.elapse('3m');
    expect([daemon.target('tyk').state, daemon.view().blockers()]).toEqual(['converged', []]);
  });

  test('that takes no status fails --once', async () => {
    const world = await openWatched();
    world.ledgerFault = refusing('saveStatus');
    expect((await world.run('run', '--once')).code).toBe(1);
  });

  test('that is shared and goes silent shows between reconciles, and the dashboard still answers', async () => {
    const world = await openWatched({ shared: true });
    const daemon = await world.daemon('--interval', '1h');
    world.ledgerFault = never;
    await world.elapse('11s');
    expect(await world.seenBy(daemon, 'tyk')).toMatchObject(blockedBy('ledger', 'failed'));
    expect(await world.headline(daemon)).toBe('bad');
  });

  test('that hangs in the middle of a reconcile shows as a reconcile that is stuck', async () => {
    const world = await openWatched();
    const daemon = await world.daemon();
    let saves = 0;
    // The first is the daemon's own, of its last valid revision.
    world.ledgerFault = (method) => (method === 'saveRevision' && saves++ > 0 ? never() : undefined);
    world.declare(gold(2));
    world.commit();
    await world.elapse('80s');
    expect(daemon.target('tyk')).toMatchObject(blockedBy('reconcile', 'failed'));
    expect(world.alarms()).toEqual(['Gatehouse: a stuck reconcile blocks tyk.']);
  });
});

describe('a vendor', () => {
  test.for([
    ['hangs', (world) => Object.assign(world.apinizer, { intercept: never })],
    ['cannot be reached', (world) => world.network.disconnect(world.apinizer)],
    ['answers only errors', (world) => Object.assign(world.apinizer, { intercept: () => ({ status: 503, body: '' }) })],
  ] as const)('that %s shows within seconds and without a break, and nothing is live', async ([, breakIt]) => {
    const world = await openWatched({ targets: ['gateway'] }, restriction('hours'));
    const daemon = await world.daemon('--interval', '5s');
    expect([environmentsOf(daemon), await world.headline(daemon)]).toEqual([['live', 'live'], 'good']);
    breakIt(world);
    await world.elapse('9s');
    expect(daemon.target('gateway')).toMatchObject(blockedBy('vendor', 'failed'));
    expect([environmentsOf(daemon), await world.headline(daemon)]).toEqual([['pending', 'pending'], 'bad']);
    expect(await world.statesOver(20, daemon, 'gateway')).toEqual(['failed']);
    expect(world.alarms()).toEqual([expect.stringContaining('gateway')]);
    const told = world.alarms().length;
    expect(await world.statesOver(600, daemon, 'gateway')).toEqual(['failed']);
    expect(await metricsOf(daemon)).toContain(blocked('vendor', 'gateway'));
    expect(world.alarms().length - told).toBeLessThan(2);

    world.apinizer.intercept = undefined;
    world.network.reconnect(world.apinizer);
    await world.elapse('2m');
    expect([daemon.target('gateway').state, environmentsOf(daemon)]).toEqual(['converged', ['live', 'live']]);
  });

  test('that asks for one request again after a pause changes nothing', async () => {
    const world = await openWatched();
    const daemon = await world.daemon();
    world.tyk.intercept = () => {
      world.tyk.intercept = undefined;
      return { status: 429, headers: { 'retry-after': '10' }, body: {} };
    };
    expect([await world.statesOver(120, daemon), world.alarms()]).toEqual([['converged'], []]);
    expect(world.network.log.filter(({ outcome }) => outcome === 429)).toHaveLength(1);
  });

  test('that always takes long over its lists, and many writes, is not failed', async () => {
    const tokens = Array.from({ length: 20 }, (_, index) => token(`plan-${index}`));
    const world = await openWatched({ targets: { tyk: { concurrency: 1 } } }, ...tokens);
    world.tyk.intercept = ({ phase }) => (phase === 'before' ? world.clock.sleep(8000) : undefined);
    const daemon = await world.daemon();
    expect([await world.statesOver(900, daemon), world.alarms()]).toEqual([['pending', 'converged'], []]);
  });
});

describe('the source', () => {
  test('has a newer revision, and no target is converged before it has that', async () => {
    const world = await openWatched();
    const daemon = await world.daemon();
    world.declare(gold(2));
    const commit = world.commit();
    await world.until(() => daemon.view().revision().snapshot.commit.sha === commit);
    expect([daemon.target('tyk').state, rateAt(world.tyk)]).toEqual(['pending', 1]);
    await world.until(() => daemon.target('tyk').state === 'converged');
    expect(rateAt(world.tyk)).toBe(2);
  });

  test('goes back while a revision is being written, and the old status does not count again', async () => {
    const world = await openWatched();
    const [first, daemon] = [world.repository.head(), await world.daemon()];
    world.tyk.intercept = ({ phase }) => (phase === 'after' ? world.clock.sleep(2000) : undefined);
    world.declare(gold(2));
    world.commit();
    await world.until(() => rateAt(world.tyk) === 2);
    world.repository.reset(first);
    await world.until(() => daemon.target('tyk').state === 'converged');
    expect(rateAt(world.tyk)).toBe(1);
  });

  test('cannot be fetched, which shows at once and is told if it lasts', async () => {
    const world = await openWatched();
    const daemon = await world.daemon(...REMOTE);
    for (const outage of ['10s', '5m']) {
      expect(world.alarms()).toEqual([]);
      world.repository.isReachable = false;
      await world.elapse(outage);
      expect(daemon.target('tyk')).toMatchObject(blockedBy('source', 'waiting'));
      expect(await metricsOf(daemon)).toContain(blocked('source'));
      world.repository.isReachable = true;
      await world.elapse('20s');
      expect(daemon.target('tyk').state).toBe('converged');
    }
    expect(world.alarms()).toEqual([
      'Gatehouse: the source blocks every target.',
      'Gatehouse: the source no longer blocks every target.',
    ]);
  });

  test('has a head that is refused, which is told once, and blocks after a restart too', async () => {
    const world = await openWatched({ targets: ['gateway'] }, restriction('hours'));
    let daemon = await world.daemon();
    world.declare('kind: [');
    world.commit();
    await world.elapse('2m');
    expect(daemon.target('gateway')).toMatchObject({ state: 'converged', blockers: [{ cause: 'source' }] });
    expect([environmentsOf(daemon), world.alarms()]).toEqual([
      ['pending', 'pending'],
      [expect.stringContaining('refused')],
    ]);
    await daemon.stop();
    daemon = await world.daemon();
    expect([daemon.target('gateway').blockers, environmentsOf(daemon)]).toMatchObject([
      [{ cause: 'source' }],
      ['pending', 'pending'],
    ]);
  });

  test('has a revision that waits at a gate, so --once exits 3 though there is nothing to write', async () => {
    const world = await openWatched({ targets: { tyk: { soak: '1h' }, gateway: { after: 'tyk' } } });
    expect((await world.run('run', '--once')).code).toBe(3);
    await world.elapse('61m');
    expect((await world.run('run', '--once')).code).toBe(0);
  });
});

describe('among replicas', () => {
  async function openPair(...flags) {
    const world = await openWatched({ shared: true, targets: ['tyk', 'edge'] }, gold(1, { target: ['tyk', 'edge'] }));
    const pair = [await world.daemon(...flags), await world.daemon(...flags)];
    await world.elapse('10s');
    const [owner, witness] = pair[0].target('tyk') ? pair : pair.toReversed();
    expect((await world.seenBy(witness, 'tyk')).state).toBe('converged');
    return { world, owner, witness };
  }

  test("each shows what blocks the other's target, and only that one tells of it", async () => {
    const { world, witness } = await openPair('--interval', '5s');
    await world.lock('tyk');
    await world.elapse('5m');
    expect(await world.seenBy(witness, 'tyk')).toMatchObject(blockedBy('lock', 'waiting'));
    expect(world.alarms()).toEqual([expect.stringContaining('a lock blocks tyk')]);
  });

  test("a dead one's status is not believed by the one that takes over", async () => {
    const { world, owner, witness } = await openPair();
    world.tyk.intercept = never;
    owner.kill();
    expect((await world.seenBy(witness, 'tyk')).state).toBe('pending');
  });

  test('the status of one that keeps its share but does nothing expires, and the other tells of it', async () => {
    const { world, owner, witness } = await openPair();
    world.ledgerFault = (_method, process) => (process === owner.name ? never() : undefined);
    await world.elapse('2m');
    expect(await world.seenBy(witness, 'tyk')).toMatchObject(blockedBy('replica', 'failed'));
    expect(await metricsOf(witness)).toContain(blocked('replica'));
    expect(world.alarms()).toContain(`Gatehouse on ${witness.name}: a missing replica blocks tyk.`);
  });

  test('a status does not expire during a long reconcile', async () => {
    const { world, witness } = await openPair('--interval', '5s');
    world.tyk.intercept = ({ phase }) => (phase === 'before' ? world.clock.sleep(3000) : undefined);
    world.configure({ tyk: { concurrency: 1 }, edge: {} });
    world.declare(
      Array.from({ length: 40 }, (_, index) => token(`plan-${index}`, { target: 'tyk' })),
      gold(1, { target: ['tyk', 'edge'] }),
    );
    world.commit();
    await world.elapse('70s');
    expect([(await world.seenBy(witness, 'tyk')).state, world.alarms()]).toEqual(['pending', []]);
  });
});
