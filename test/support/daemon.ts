import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, vi } from 'vitest';
import { logEntries } from './command.ts';
import { git } from './git.ts';
import { token } from './manifests.ts';

export const PATIENT = { timeout: 90_000, interval: 10 };

export const eventually = (read) => expect.poll(read, PATIENT);

/** A Tyk policy whose rate tells which commit a vendor has. */
export const gold = (requests, spec = {}, metadata = {}) =>
  token('gold', { rateLimit: { requests, per: 60 }, ...spec }, metadata);

export const rateAt = (simulator, name = 'gold') => simulator.policies().find((each) => each.name === name)?.rate;

/** Unless a later flag says otherwise, the daemon has no timer that would hide a missed wake-up. */
const RUN = ['run', '--listen', '127.0.0.1:0', '--interval', '1h', '--log-level', 'debug'];

/** Starts the daemon in this process, on a free port. */
export const runDaemon = (testbed, ...flags) => watchDaemon(testbed.launch(...RUN, ...flags));

/** Starts the built daemon, for a test of signals or of the process's own environment. */
export const spawnDaemon = (testbed, ...flags) => watchDaemon(testbed.start(...RUN, ...flags));

async function watchDaemon(started) {
  const logged = (message) => logEntries(started.printed, message);
  onTestFinished(
    ({ task }) => void (task.result?.state === 'fail' && console.error(started.printed.stderr.slice(-6000))),
  );
  const { url, replica } = await vi.waitFor(() => logged('Started')[0] ?? expect.fail(started.printed.stderr), PATIENT);
  const daemon = {
    ...started,
    url,
    replica,
    /** The log's entries whose message has this in it. */
    logged,
    status: async () => (await fetch(`${url}/v1/status`)).json(),
    target: async (name) => (await daemon.status()).targets.find((each) => each.name === name),
    /** Waits until the target's status matches. */
    reaches: (name, status) => eventually(() => daemon.target(name)).toMatchObject(status),
    converges: (name, commit) => daemon.reaches(name, { state: 'converged', ...(commit && { revision: { commit } }) }),
    /** Waits until the newest revision is refused for this reason. */
    refuses: (reason) =>
      eventually(async () => (await daemon.status()).source.rejection?.errors[0] ?? '').toMatch(reason),
    /** Waits for further reconciles, to show that something does not happen in them. */
    async reconciles(name, count = 2) {
      const made = () => logged('Target ').filter(({ target }) => target === name).length;
      await eventually(made).toBeGreaterThanOrEqual(made() + count);
    },
  };
  return daemon;
}

/** A bare repository for the testbed. `push` commits everything and forces it there. */
export function openRemote(testbed) {
  const path = join(testbed.root, 'remote.git');
  git(testbed.root, 'init', '--quiet', '--bare', path);
  testbed.env.GATEHOUSE_DIR = '';
  // A daemon that is killed leaves its temporary clone behind.
  testbed.env.TMPDIR = testbed.root;
  const publish = () => testbed.git('push', '--quiet', '--force', path, 'HEAD:main');
  return {
    path,
    publish,
    push(message = undefined) {
      const commit = testbed.commit(message);
      publish();
      return commit;
    },
  };
}

/** A server for probes and notifications. `answer` gives each request its status. */
export async function openListener(answer = (_request) => 200) {
  const listener = {
    answer,
    requests: [],
    url: '',
    texts: () => listener.requests.map(({ body }) => JSON.parse(body).text),
  };
  const server = createServer(async (incoming, response) => {
    const request = { path: incoming.url, headers: incoming.headers, body: await text(incoming) };
    listener.requests.push(request);
    response.writeHead(await listener.answer(request)).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  listener.url = `http://127.0.0.1:${(server.address() as { port: number }).port}`;
  return listener;
}

/** Holds the simulator's matching requests, in the given phase, until `release`. */
export function stall(simulator, phase = 'before', matches = (request) => request.isWrite) {
  const gate = { held: 0, release: () => {}, reached: () => eventually(() => gate.held).toBeGreaterThan(0) };
  const released = new Promise<void>((resolve) => {
    gate.release = resolve;
  });
  simulator.intercept = async (interception) => {
    if (interception.phase !== phase || !matches(interception.request)) return;
    gate.held++;
    await released;
  };
  return gate;
}

export function driftRate(simulator, name = 'gold') {
  simulator.editPolicy(name, (policy) => {
    policy.rate = 9999;
  });
}
