// What the measurements share: the simulators, a remote to commit to, and the built daemon.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build } from 'esbuild';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const PATIENCE_MS = 120_000;
const LOG_LINES_KEPT = 40;

export const commandPath = (given) => resolve(given ?? join(ROOT, 'dist/gatehouse.js'));

/** Plain Node cannot import TypeScript, so it is bundled into `folder` first. */
export async function importSource(path, folder) {
  const outfile = join(folder, `${path.replaceAll('/', '-')}.mjs`);
  await build({
    entryPoints: [join(ROOT, path)],
    outfile,
    bundle: true,
    format: 'esm',
    platform: 'node',
    external: ['pg-native'],
    banner: { js: "import{createRequire}from'node:module';const require=createRequire(import.meta.url);" },
    logLevel: 'error',
  });
  return import(pathToFileURL(outfile));
}

export async function until(what, isDone) {
  for (const end = Date.now() + PATIENCE_MS; !(await isDone()); await sleep(10)) {
    if (Date.now() > end) throw new Error(`Gave up waiting for ${what}.`);
  }
}

/** JSON is YAML too. */
export const manifest = (kind, name, spec) =>
  `---\n${JSON.stringify({ apiVersion: 'gatehouse/v1', kind, metadata: { name }, spec })}\n`;

export function bareRepository(path) {
  const git = (args, input) => execFileSync('git', ['--git-dir', path, ...args], { input, encoding: 'utf8' }).trim();
  git(['init', '--quiet', '--bare', '--initial-branch=main']);
  const data = (text) => `data ${Buffer.byteLength(text)}\n${text}\n`;
  let head;
  return {
    path,
    /** With `replacing`, the last commit is dropped, as by a force push. */
    commit(files, { replacing = false } = {}) {
      const stream = [
        `commit refs/heads/main\ncommitter Soak <soak@example.com> ${Math.floor(Date.now() / 1000)} +0000\n`,
        data('Change the policies'),
        head ? `from ${head}${replacing ? '^' : ''}\n` : '',
        'deleteall\n',
        ...Object.entries(files).map(([name, text]) => `M 644 inline ${name}\n${data(text)}`),
      ];
      git(['fast-import', '--quiet', '--force'], stream.join(''));
      head = git(['rev-parse', 'main']);
      return head;
    },
  };
}

export function startDaemon(nodeArgs, flags, env) {
  const child = spawn(process.execPath, [...nodeArgs, 'run', '--listen', '127.0.0.1:0', ...flags], {
    env: { PATH: process.env.PATH, ...env },
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
  });
  const ended = once(child, 'exit').then(([code, signal]) => code ?? signal);
  const daemon = {
    child,
    /** The last lines of its log. */
    log: [],
    url: undefined,
    replica: undefined,
    /** The commit that it last loaded or refused. */
    judged: undefined,
    async status() {
      await until('the daemon to listen', () => daemon.url);
      return (await fetch(`${daemon.url}/v1/status`)).json();
    },
    async hasConverged(commit) {
      const { targets } = await daemon.status();
      return (
        targets.length > 0 && targets.every((each) => each.state === 'converged' && each.revision.commit === commit)
      );
    },
    /** Resolves to the exit code, or the signal. */
    end(signal) {
      child.kill(signal);
      return ended;
    },
  };
  createInterface({ input: child.stderr }).on('line', (line) => {
    daemon.log = [...daemon.log.slice(1 - LOG_LINES_KEPT), line];
    const { msg = '', url, replica, commit } = line.startsWith('{') ? JSON.parse(line) : {};
    if (msg === 'Started') Object.assign(daemon, { url, replica });
    if (/^Revision loaded|revision is not valid/.test(msg)) daemon.judged = commit;
  });
  return daemon;
}
