import './preload.ts';
import { onTestFinished } from 'vitest';
import { parseDuration } from '../../../src/calendar/duration.ts';
import { startSandbox } from '../../../src/sandbox/index.ts';
import { NOW, shortcutsOf, simulatorsOf, TARGETS } from '../shortcuts.ts';
import { virtualClock } from './clock.ts';
import { seedGlobals } from './globals.ts';
import { memoryStore } from './ledger.ts';
import { memoryNetwork } from './network.ts';
import { startProcess } from './process.ts';
import { seededRandom } from './random.ts';
import { memoryRepository } from './repository.ts';

const LONGEST_TRIP_MS = 10;

/**
 * A testbed with no socket, file, child process or real timer, for `plan`, `apply`, `history` and `run`. One seed gives
 * one history. `shared` makes the ledger one for replicas. Open one at a time: it takes over `Date` and random ids.
 */
export async function openWorld({
  seed = 1,
  shared = false,
  targets = Object.keys(TARGETS),
  config = {},
  ...sandboxOptions
} = {}) {
  const clock = virtualClock(Date.parse(NOW), seededRandom(seed, 'jitter'));
  const restoreGlobals = seedGlobals(clock, seededRandom(seed, 'ids'));
  const latency = seededRandom(seed, 'latency');
  const travel = () => clock.sleep(1 + Math.floor(latency() * LONGEST_TRIP_MS));
  const [network, store, repository] = [
    memoryNetwork(clock, travel),
    memoryStore({ shared, travel }),
    memoryRepository(clock),
  ];
  const sandbox = await startSandbox({ ...sandboxOptions, listen: false, host: 'vendors.test', port: 9001 });
  for (const simulator of simulatorsOf(sandbox)) network.attach(simulator);
  let started = 0;

  const world = {
    ...sandbox,
    clock,
    network,
    store,
    repository,
    /** Further variables for the commands. */
    env: {},
    write: repository.write,
    commit: repository.commit,
    loseLedger: store.lose,
    /** Lets a time such as "90s" pass. */
    elapse: (duration) => clock.elapse(parseDuration(duration) * 1000),
    until: clock.until,
    start: (...args) =>
      startProcess(world, `${args[0]}-${++started}`, args, { ...sandbox.env, GATEHOUSE_DIR: 'policies', ...world.env }),
    run: (...args) => world.start(...args).finish(),
    close: restoreGlobals,
  };
  Object.assign(world, shortcutsOf(world));
  world.configure(targets, config);
  onTestFinished(world.close);
  return world;
}
