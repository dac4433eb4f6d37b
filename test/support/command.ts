import { spawn } from 'node:child_process';
import { Readable } from 'node:stream';
import { main } from '../../src/cli/main.ts';
import { realSystem } from '../../src/cli/system.ts';

/** The entries of a daemon's log whose message has this in it. */
export function logEntries({ stderr }, message) {
  const lines = stderr.split('\n').slice(0, -1);
  return lines
    .filter((line) => line.startsWith('{') && line.includes(message))
    .map((line) => JSON.parse(line))
    .filter(({ msg }) => msg.includes(message));
}

export function outcome(code, stdout, stderr) {
  const result = { code, stdout, stderr, output: stdout + stderr };
  // Not enumerable, so that a failed assertion can print the rest when the output is not JSON.
  return Object.defineProperty(result, 'json', { get: () => JSON.parse(stdout) });
}

/** Starts a command line in this process, which is many times quicker than starting one. `stop` is its SIGTERM. */
export function launchCommand(args, env, system = realSystem) {
  const printed = { stdout: '', stderr: '' };
  const output = (stream) => ({
    write(text) {
      printed[stream] += text;
    },
  });
  const stopping = new AbortController();
  const { signal } = stopping;
  const done = main(args, {
    env,
    system,
    stdout: output('stdout'),
    stderr: output('stderr'),
    openInput: () => Readable.from([]),
    onStop: (stop) => (signal.aborted ? stop() : signal.addEventListener('abort', stop)),
    exitAfter() {},
  }).then((code) => outcome(code, printed.stdout, printed.stderr));
  function stop() {
    stopping.abort();
    return done;
  }
  return { printed, done, stop };
}

export const runCommand = (args, env, system = undefined) => launchCommand(args, env, system).done;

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
  function stop(signal = 'SIGTERM') {
    child.kill(signal);
    return done;
  }
  return { child, printed, done, stop };
}
