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
import { expect, onTestFinished } from 'vitest';
import { stringify } from 'yaml';
import { SAMPLE_ORG_ID, startSandbox } from '../../src/sandbox/index.ts';
import { launchCommand, runCommand, startCommand } from './command.ts';
import { git } from './git.ts';

/** The calendar's time in every test, unless it passes `--now`. It is a Monday. */
export const NOW = '2026-12-21T09:00:00Z';

const reach = (prefix) => ({ url: { env: `${prefix}_URL` }, token: { env: `${prefix}_TOKEN` } });

export const TARGETS = {
  gateway: { type: 'apinizer', ...reach('APINIZER'), project: 'Shop', environments: ['staging', 'production'] },
  tyk: { type: 'tyk-dashboard', ...reach('TYK') },
  edge: { type: 'tyk-gateway', ...reach('TYK_GATEWAY'), orgId: SAMPLE_ORG_ID },
  hq: { type: 'unifi-access', ...reach('UNIFI'), timeZone: 'Europe/Istanbul' },
};

export const EXAMPLES = Object.fromEntries(
  readdirSync('policies')
    .filter((name) => name.endsWith('.yaml'))
    .map((name) => [name, readFileSync(join('policies', name), 'utf8')]),
);

/**
 * Simulators, and a policy directory that points at them. All is removed when the test ends, or by `close`.
 * `targets` names some of TARGETS, or maps names to settings that are laid over them. `config` holds the other keys.
 */
export async function openTestbed({ targets = Object.keys(TARGETS), config = {}, ...sandboxOptions } = {}) {
  const sandbox = await startSandbox(sandboxOptions);
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'gatehouse-')));
  const [dir, state] = [join(root, 'repo', 'policies'), join(root, 'state')];
  const simulators = [sandbox.apinizer, sandbox.tyk, sandbox.tykGateway, sandbox.unifi];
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
    /** Makes these the content of `manifests.yaml`. */
    declare: (...manifests) => testbed.write({ 'manifests.yaml': manifests.flat().join('') }),
    configure(chosen, others = {}) {
      const entries = Array.isArray(chosen) ? chosen.map((name) => [name, {}]) : Object.entries(chosen);
      const all = Object.fromEntries(entries.map(([name, settings]) => [name, { ...TARGETS[name], ...settings }]));
      testbed.write({ 'gatehouse.yaml': stringify({ version: 1, targets: all, ...others }) });
    },
    loseLedger: () => rmSync(state, { recursive: true, force: true }),

    git: (...args) => git(testbed.repo, ...args),
    /** Commits everything, in a repository that is made on first use. Returns the commit. */
    commit(message = 'Change the policies') {
      if (!existsSync(join(testbed.repo, '.git'))) testbed.git('init', '--quiet', '--template=');
      testbed.git('add', '--all');
      const said = testbed.git('-c', 'core.abbrev=no', 'commit', '--allow-empty', '--message', message);
      return /\b[0-9a-f]{40}\b/.exec(said)[0];
    },

    run: (...args) => runCommand(args, environment()),
    /** Starts a command in this process. */
    launch: (...args) => track(launchCommand(args, environment())),
    /** Starts the built command, as a process of its own. */
    start: (...args) => track(startCommand(args, environment(), testbed.repo)),
    plan: (...args) => testbed.run('plan', '--format', 'json', ...args),
    apply: (...args) => testbed.run('apply', '--yes', '--format', 'json', ...args),
    /** Applies, and checks that it succeeded and left nothing to do. Returns the changes. */
    async converge(...args) {
      const applied = await testbed.apply(...args);
      expect(applied.code, applied.output).toBe(0);
      const after = await testbed.plan();
      expect([after.json.changes, after.json.errors]).toEqual([[], []]);
      return applied.json.changes;
    },

    writes: () => simulators.flatMap((simulator) => simulator.writes()),
    clearLogs() {
      for (const simulator of simulators) simulator.clearLog();
    },
    close() {
      closed ??= (async () => {
        await Promise.all([...running.map(({ stop }) => stop('SIGKILL')), sandbox.close()]);
        rmSync(root, { recursive: true, force: true });
      })();
      return closed;
    },
  };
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
