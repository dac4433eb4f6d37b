// Starts the daemons and the commands, kills them, and tells the referee what they say of themselves.
import { Refusal } from '../../../src/common/errors.ts';
import { memoryStore } from '../../support/memory/ledger.ts';
import { startProcess } from '../../support/memory/process.ts';

export const INTERVAL_S = 180;
/** The second replica lags behind the first. */
export const POLLS_S = [4, 9];
const RESTART_MS = 1000;

function variablesOf({ apinizer, tyk, tykGateway, unifi }) {
  const reach = Object.entries({ APINIZER: apinizer, TYK: tyk, TYK_GATEWAY: tykGateway, UNIFI: unifi });
  const entries = reach.flatMap(([prefix, { url, token }]) => [
    [`${prefix}_URL`, url],
    [`${prefix}_TOKEN`, token],
  ]);
  return { ...Object.fromEntries(entries), GATEHOUSE_DIR: 'policies' };
}

/** A database that can be cut off. A commit under a lease that is already held fails in `start`. */
function severable(store, failIfDown) {
  const guarded = (member) =>
    typeof member === 'function' ? async (...args) => failIfDown() ?? member(...args) : member;
  function open(host) {
    const { close, join, ...others } = store.open(host);
    return {
      close,
      join,
      ...Object.fromEntries(Object.entries(others).map(([name, member]) => [name, guarded(member)])),
    };
  }
  return { ...store, open };
}

export function openProcesses(world, { runner, polls }, referee) {
  const { clock, repository } = world;
  const env = variablesOf(world);
  const places = { daemon: [0], replicas: [0, 1] }[runner] ?? [];
  const all = [];
  const daemons = [];
  let kill;
  let isOver = false;

  function failIfDown() {
    if (world.isLedgerDown) throw new Refusal('The database cannot be reached.');
  }

  function isFatal(step) {
    const kind = step.type === 'commit' ? 'commit' : step.mayWrite && 'write';
    if (kind !== kill?.at || step.phase !== kill.phase || --kill.nth !== 0) return false;
    referee.killed();
    return true;
  }

  function start(args, parts = {}, flags = {}) {
    const name = `${args[0]}-${all.length + 1}`;
    const process = startProcess({ ...world, store: severable(world.store, failIfDown), ...parts }, name, args, env);
    process.killAt((step) => {
      if (step.type === 'commit' && step.phase === 'before') failIfDown();
      const commit = step.type === 'commit' && step.phase === 'after' && step.patch.rollout?.current?.commit;
      if (commit) referee.claimed(step.target, commit, flags);
      return isFatal(step);
    });
    all.push(process);
    return process;
  }

  /** As a supervisor would, it starts the daemon again whenever that has been killed. */
  async function supervise(place) {
    const source =
      runner === 'replicas' || polls ? ['--repo', 'git.test:policies', '--poll', `${POLLS_S[place]}s`] : [];
    while (!isOver) {
      const daemon = start(['run', '--interval', `${INTERVAL_S}s`, ...source]);
      daemons[place] = daemon;
      void daemon.served.then((view) =>
        view.subscribe(({ type, status }) => type === 'reconciled' && referee.reported(status)),
      );
      const { code, output } = await daemon.done;
      // One that starts without its database may rightly give up.
      if (code !== 'SIGKILL' && !output.includes('database cannot')) return referee.crashed(code, output);
      await clock.sleep(code === 'SIGKILL' ? RESTART_MS : 10 * RESTART_MS);
    }
  }

  /** Runs commands side by side in a checkout of `head`. A CI job starts with an empty ledger. */
  function run(head, args, { twice, ...flags } = {}) {
    const checkout = (label) => repository.checkoutAt(head.sha, label);
    const parts = { repository: { ...repository, checkout }, ...(runner === 'jobs' && { store: memoryStore() }) };
    const started = Array.from({ length: twice ? 2 : 1 }, () => start(args, parts, flags));
    return clock.finish(Promise.all(started.map(({ done }) => done)));
  }

  const killAll = () => {
    for (const process of all) process.kill();
  };

  return {
    hasDaemons: places.length > 0,
    run,
    killAll,
    startDaemons() {
      for (const place of places) void supervise(place);
    },
    views: () => daemons.flatMap((daemon) => (daemon.isAlive() && daemon.view()) || []),
    /** Undefined disarms it. */
    armKill(step) {
      kill = step && { ...step };
    },
    close() {
      isOver = true;
      killAll();
    },
  };
}
