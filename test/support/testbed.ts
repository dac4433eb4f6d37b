import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { realSystem } from '../../src/cli/system.ts';
import { systemClock } from '../../src/common/clock.ts';
import { startSandbox } from '../../src/sandbox/index.ts';
import { launchCommand, runCommand, startCommand } from './command.ts';
import { git } from './git.ts';
import { memoryStore } from './memory/ledger.ts';
import { shortcutTransport, skippingClock } from './quick-system.ts';
import { NOW, shortcutsOf, simulatorsOf, TARGETS } from './shortcuts.ts';

export { NOW, TARGETS };

export const EXAMPLES = Object.fromEntries(
  readdirSync('policies')
    .filter((name) => name.endsWith('.yaml'))
    .map((name) => [name, readFileSync(join('policies', name), 'utf8')]),
);

/**
 * Simulators, and a policy directory that points at them. All is removed when the test ends, or by `close`.
 * `targets` names some of TARGETS, or maps names to settings that are laid over them. `config` holds the other keys.
 * Commands in this process reach the simulators directly, unless `sockets` is set. A `ledger` of "memory" is quicker,
 * but the built command cannot share it.
 */
export async function openTestbed({
  targets = Object.keys(TARGETS),
  config = {},
  sockets = false,
  ledger = 'file',
  ...sandboxOptions
} = {}) {
  const sandbox = await startSandbox(sandboxOptions);
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'gatehouse-')));
  const [dir, state] = [join(root, 'repo', 'policies'), join(root, 'state')];
  const store = ledger === 'memory' ? memoryStore() : undefined;
  const clock = skippingClock();
  const system = {
    ...realSystem,
    clock,
    ...(!sockets && { transport: shortcutTransport(simulatorsOf(sandbox)) }),
    ...(store && { openLedger: async () => store.open() }),
  };
  // A daemon that skipped its sleeps would spin.
  const daemonSystem = { ...system, clock: { ...clock, sleep: systemClock.sleep } };
  const running = [];
  const environment = () => ({
    ...sandbox.env,
    GATEHOUSE_DIR: dir,
    GATEHOUSE_STATE: state,
    GATEHOUSE_NOW: NOW,
    ...testbed.env,
  });
  let closed;

  function track(started) {
    running.push(started);
    return started;
  }

  const testbed = {
    ...sandbox,
    root,
    dir,
    state,
    repo: dirname(dir),
    /** Further variables for the command. */
    env: {},
    environment,

    /** Writes files into the policy directory. Null removes one. */
    write(files) {
      for (const [name, content] of Object.entries(files)) {
        mkdirSync(dirname(join(dir, name)), { recursive: true });
        if (content === null) rmSync(join(dir, name), { recursive: true });
        else writeFileSync(join(dir, name), content);
      }
    },
    loseLedger: () => (store ? store.lose() : rmSync(state, { recursive: true, force: true })),
    /** Moves the clock of the commands in this process on. */
    skipTime: clock.skip,

    git: (...args) => git(testbed.repo, ...args),
    /** Commits everything, in a repository that is made on first use. Returns the commit. */
    commit(message = 'Change the policies') {
      if (!existsSync(join(testbed.repo, '.git'))) testbed.git('init', '--quiet', '--template=');
      testbed.git('add', '--all');
      const said = testbed.git('-c', 'core.abbrev=no', 'commit', '--allow-empty', '--message', message);
      return /\b[0-9a-f]{40}\b/.exec(said)[0];
    },

    /** Runs a command in this process, with no wait for its backoffs and pauses. */
    run: (...args) => runCommand(args, environment(), system),
    /** Starts a daemon in this process. */
    launch: (...args) => track(launchCommand(args, environment(), daemonSystem)),
    /** Starts the built command, as a process of its own. */
    start: (...args) => track(startCommand(args, environment(), testbed.repo)),
    close() {
      closed ??= (async () => {
        await Promise.all([...running.map(({ stop }) => stop('SIGKILL')), sandbox.close()]);
        rmSync(root, { recursive: true, force: true });
      })();
      return closed;
    },
  };
  Object.assign(testbed, shortcutsOf(testbed));
  testbed.configure(targets, config);
  onTestFinished(testbed.close);
  return testbed;
}

/** "update DoorSchedule/office", "deploy Orders staging", with the result where it is not "done". */
export function summary(changes) {
  return changes.map(({ action, kind, name, environment, result = 'done' }) => {
    const subject = action === 'deploy' ? `${name} ${environment}` : `${kind}/${name}`;
    return `${action} ${subject}${result === 'done' ? '' : `: ${result}`}`;
  });
}
