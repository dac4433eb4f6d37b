import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { expect, vi } from 'vitest';

export const PATIENT = { timeout: 60_000, interval: 10 };

/** Sends the path and the headers exactly as given, which `fetch` would not. */
export function send(url, path, { method = 'GET', headers = {}, body = undefined } = {}) {
  return new Promise((resolve, reject) => {
    request(url, { path, method, headers, agent: false }, (response) =>
      resolve(text(response).then((body) => ({ status: response.statusCode, headers: response.headers, body }))),
    )
      .on('error', reject)
      .end(body);
  });
}

/** The address in the log of a daemon. */
export function urlOf({ printed }) {
  return vi.waitFor(() => {
    const started = printed.stderr.split('\n').find((line) => line.includes('"Started"'));
    expect(started, printed.stderr).toBeDefined();
    return JSON.parse(started).url;
  }, PATIENT);
}

const RUN = ['run', '--listen', '127.0.0.1:0'];

/** The daemon in this process, on a free port, once it listens. */
export const serveTestbed = (testbed, ...flags) => clientOf(testbed, testbed.launch(...RUN, ...flags));

/** The same with the built command. */
export const serveBuilt = (testbed, ...flags) => clientOf(testbed, testbed.start(...RUN, ...flags));

async function clientOf(testbed, started) {
  const url = await urlOf(started);
  const token = testbed.env.GATEHOUSE_UI_TOKEN?.trim();
  const get = (path) => send(url, path, { headers: token ? { authorization: `Bearer ${token}` } : {} });
  const daemon = {
    ...started,
    url,
    /** With no credentials but those given. */
    send: (path, options) => send(url, path, options),
    /** With the testbed's UI token, if it has one. */
    get,
    json: async (path) => JSON.parse((await get(path)).body),
    /** Values by series, such as `gatehouse_held_changes{target="hq"}`. */
    async metrics() {
      const samples = (await get('/metrics')).body.matchAll(/^([^#\s].*) (\S+)$/gm);
      return Object.fromEntries([...samples].map(([, series, value]) => [series, Number(value)]));
    },
    /** Waits until the named targets are in these states. */
    async until(states) {
      const read = async () =>
        Object.fromEntries((await daemon.json('/v1/status')).targets.map(({ name, state }) => [name, state]));
      await expect.poll(read, PATIENT).toMatchObject(states);
    },
  };
  return daemon;
}
