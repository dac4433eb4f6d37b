import { spawn } from 'node:child_process';
import { Readable } from 'node:stream';
import { main } from '../../src/cli/main.ts';
import { realSystem } from '../../src/cli/system.ts';

function outcome(code, stdout, stderr) {
  const result = { code, stdout, stderr, output: stdout + stderr };
  // Not enumerable, so that a failed assertion can print the rest when the output is not JSON.
  return Object.defineProperty(result, 'json', { get: () => JSON.parse(stdout) });
}

/** Runs a command line in this process, which is many times quicker than starting one. */
export async function runCommand(args, env) {
  const [stdout, stderr] = [[], []];
  const code = await main(args, {
    env,
    system: realSystem,
    stdout: { write: (text) => stdout.push(text) },
    stderr: { write: (text) => stderr.push(text) },
    openInput: () => Readable.from([]),
    onStop() {},
  });
  return outcome(code, stdout.join(''), stderr.join(''));
}

/** Starts the built command. `printed` grows as it runs, and `done` resolves when it has ended. */
export function startCommand(args, env, cwd) {
  const child = spawn(process.execPath, [process.env.GATEHOUSE_TEST_BIN, ...args], {
    cwd,
    env: { PATH: process.env.PATH, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const printed = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      printed[stream] += text;
    });
  }
  const done = new Promise((resolve) => {
    child.on('close', (code, signal) => resolve(outcome(code ?? signal, printed.stdout, printed.stderr)));
  });
  return { child, printed, done };
}
