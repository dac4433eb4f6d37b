import { execFile, execFileSync, spawn } from 'node:child_process';
import { chmodSync, cpSync, existsSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, expect, onTestFinished } from 'vitest';

/** These tests install packages, which a busy machine or a cold cache makes slow. */
export const INSTALL_TIMEOUT_MS = 900_000;

/** A user's shell: without what `npm test` adds, which would lead back to this checkout and its tools. */
export const USER_ENV = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) =>
        !/^(npm_(?!config_)|npm_config_(local_|global_)?prefix$|GATEHOUSE_|NODE_ENV$|NODE_PATH$|INIT_CWD$)/.test(name),
    ),
  ),
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.startsWith(join(process.cwd(), 'node_modules')))
    .join(delimiter),
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
  npm_config_update_notifier: 'false',
};

/** A folder that any user may enter. It is removed after the file's tests. */
export function scratchFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'gatehouse-packaging-')));
  chmodSync(folder, 0o755);
  afterAll(() => {
    execFileSync('chmod', ['-R', 'u+w', folder]);
    rmSync(folder, { recursive: true, force: true });
  });
  return folder;
}

/** Returns stdout, and rejects unless the program exits 0. */
export async function exec([program, ...args], options = {}) {
  const { stdout } = await promisify(execFile)(program, args, { env: USER_ENV, ...options }).catch((error) => {
    error.message += error.stdout ?? '';
    throw error;
  });
  return stdout.trim();
}

/** Starts a server, which is stopped when the test ends. `done` resolves to its exit code or signal. */
export function startProgram([program, ...args], options) {
  const child = spawn(program, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
  const printed = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      printed[stream] += text;
    });
  }
  const done = new Promise((resolve, reject) => {
    child.on('error', reject).on('close', (code, signal) => resolve(code ?? signal));
  });
  onTestFinished(async () => {
    child.kill('SIGTERM');
    await done;
  });
  return { child, printed, done };
}

/** Starts a `sandbox` command line on free loopback ports, and returns the variables that lead to it. */
export async function startSandboxWith(command, options) {
  const { printed } = startProgram([...command, '--host', '127.0.0.1', '--port', '0', '--format', 'json'], options);
  await expect.poll(() => printed, { timeout: 60_000 }).toMatchObject({ stdout: expect.stringMatching(/\n$/) });
  return JSON.parse(printed.stdout).env;
}

/** Copies what a commit of the work tree would hold, edits that are not committed yet included. */
export async function copyWorkTree(destination) {
  const listing = await exec(['git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard']);
  for (const file of listing.split('\0').filter(existsSync)) cpSync(file, join(destination, file));
}

/** Installs `node@24` or `npm@10`, and returns the folder to put on PATH. */
export function installTool(spec, folder) {
  return exec([process.execPath, 'scripts/install-tool.mjs', spec, folder]);
}
