import { calendar, doorPolicy, restriction, schedule, token } from '../support/manifests.ts';
import { openWorld } from '../support/memory/world.ts';

const EXTRAS = ['a', 'b', 'c'];

/**
 * Four targets in a row, one of each type. `tyk` is probed, soaks for an hour and reverts. `edge` comes after it, then
 * `gateway`, and last `hq`, which takes changes only in office hours.
 */
export async function openRollout(seed) {
  const world = await openWorld({ seed });
  const probe = world.network.listen('probe');
  world.configure(
    {
      tyk: { verify: { url: `${probe.url}/health` }, soak: '1h', onFailure: 'revert' },
      edge: { after: 'tyk' },
      gateway: { after: 'edge' },
      hq: { after: 'gateway', changeWindow: 'releases' },
    },
    { safety: { maxDeletes: 2, maxDeletePercent: 100 } },
  );
  const rateAt = (simulator) => simulator.policies().find(({ name }) => name === 'gold')?.rate ?? 0;
  const hoursOpen = (isOpenAt) => [10, 11, 12, 13, 14, 15, 16, 17, 18].filter(isOpenAt).length;

  return Object.assign(world, {
    probe,
    /** Commits release n: a rate of n at Tyk, and n open hours at the gateway and the doors. */
    release(n, { extras = EXTRAS, message = `Release ${n}` } = {}) {
      const weekly = { daily: `10:00-${10 + n}:00` };
      world.declare(
        calendar('releases', { timeZone: 'UTC', weekly: { 'mon-fri': '09:00-17:00' } }),
        token('gold', { target: ['tyk', 'edge'], rateLimit: { requests: n, per: 60 } }),
        extras.map((name) => token(name)),
        restriction('hours', { weekly }),
        schedule('office', { weekly }),
        doorPolicy('staff', { schedule: 'office' }),
      );
      return world.commit(message);
    },
    /** The release in force at each of the four, as the simulators tell it. It is 0 before the first. */
    live: () => [
      rateAt(world.tyk),
      rateAt(world.tykGateway),
      world.apinizer.policies('Orders', { environment: 'production' }).length &&
        hoursOpen((hour) =>
          world.apinizer.admits({ proxy: 'Orders', environment: 'production', at: `2027-01-04T${hour}:30Z` }),
        ),
      [...world.unifi.state.policies.values()].some(({ name }) => name === 'staff')
        ? hoursOpen((hour) => world.unifi.opens({ policy: 'staff', door: 'Lab', at: `2027-01-04T${hour}:30` }))
        : 0,
    ],
    /** Our policies at the Dashboard. A duplicate shows twice. */
    tokens: () =>
      world.tyk
        .policies()
        .flatMap(({ id, name }) => (id === 'portal-free' ? [] : name))
        .sort(),
    audited: (action) => world.store.audit.filter((entry) => entry.action === action),
    /** Lets time pass until a time in UTC on this day of December 2026. The history starts on Monday the 21st. */
    waitUntil: (day, time) => world.clock.elapse(Date.parse(`2026-12-${day}T${time}:00Z`) - world.clock.now()),
  });
}

/** Loses the reply to each simulator's next write, after that has taken effect. Returns the writes that it has hit. */
export function loseNextReplies(...simulators) {
  const lost = [];
  for (const simulator of simulators) {
    simulator.intercept = ({ phase, request }) => {
      if (phase !== 'after' || !request.isWrite) return undefined;
      simulator.intercept = undefined;
      lost.push(request);
      return 'drop';
    };
  }
  return lost;
}
