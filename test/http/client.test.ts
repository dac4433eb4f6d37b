import { describe, expect, it, onTestFinished } from 'vitest';
import { realSystem } from '../../src/cli/system.ts';
import { backoffMs, systemClock } from '../../src/common/clock.ts';
import { openHttp } from '../../src/http/client.ts';
import { LARGEST_REPLY } from '../../src/http/sockets.ts';
import { token } from '../support/manifests.ts';
import { openTestbed } from '../support/testbed.ts';
import { serve } from './servers.ts';

function clientOf({ url }, options = {}) {
  const settings = { address: url, tls: {}, concurrency: 4, timeoutMs: 60_000, env: {} };
  const opening = openHttp({ ...settings, clock: systemClock, transport: realSystem.transport, ...options });
  const close = async () => (await opening).close();
  onTestFinished(close);
  const send = async (path = '/', method = 'GET') =>
    (await opening)
      .request({ method, path, headers: { authorization: 'a-token' }, read: ({ body }) => body })
      .catch((error) => error);
  return Object.assign(send, { close });
}

const urlsAt = ({ seen }) => seen.map(({ url }) => url);

describe('replies that are not the API', () => {
  it.each([
    [200, '<!doctype html><p>a-token', 'uncertain', 'HTTP 200 with an HTML page'],
    [502, '<html>Bad gateway', 'uncertain', 'HTTP 502 with an HTML page'],
    [404, 'no such page: a-token', 'refused', 'HTTP 404 with plain text'],
    [200, '{"Data": [{"na', 'uncertain', 'JSON that is cut off'],
    [200, '', 'uncertain', 'an empty body'],
    [401, '', 'refused', 'Check the token'],
  ])('names %i %j for what it is, and does not repeat the write', async (status, text, kind, words) => {
    const server = await serve((_, response) => response.writeHead(status).end(text));
    const failure = await clientOf(server)('/', 'POST');
    expect([failure.kind, server.seen.length]).toEqual([kind, 1]);
    expect(failure.message).toContain(words);
    expect(failure.message).not.toContain('a-token');
  });

  it('reads again after a reply that breaks off, but leaves a write uncertain', async () => {
    const server = await serve((_, response, number) => {
      if (number === 3) return response.end('[1]');
      response.writeHead(200, { 'content-length': 100 }).write('[]', () => response.destroy());
    });
    const send = clientOf(server);
    expect(await send('/', 'PUT')).toMatchObject({ kind: 'uncertain', message: expect.stringContaining('cut off') });
    expect(await send()).toEqual([1]);
  });

  it.each([{ 'content-length': LARGEST_REPLY + 1 }, {}])('stops reading an endless reply with %j', async (headers) => {
    const chunk = Buffer.alloc(1 << 20, ' ');
    const server = await serve((_, response) => {
      response.writeHead(200, headers).on('drain', () => response.write(chunk));
      response.write(chunk);
    });
    expect((await clientOf(server)('/', 'POST')).message).toContain('larger than the limit of 128 MiB');
  });

  it.each([301, 302, 307, 308])('takes no token across a %i redirect', async (status) => {
    const other = await serve((_, response) => response.end('{}'));
    const location = `${other.url.replace('//', '//me:pw@')}/login?key=k`;
    const server = await serve((_, response) => response.writeHead(status, { location }).end());
    expect((await clientOf(server)()).message).toContain(`redirects to ${other.url}/login (HTTP ${status})`);
    expect([server.seen.length, other.seen.length]).toEqual([1, 0]);
  });
});

describe('waiting and trying again', () => {
  it.each([
    ['says nothing', () => {}],
    ['stalls in the body', (_, response) => response.write('{')],
  ])('gives up on a server that %s, and spares the queued requests', async (_, handle) => {
    const samples = [];
    const send = clientOf(await serve(handle), {
      concurrency: 1,
      timeoutMs: 300,
      observe: (each) => samples.push(each),
    });
    const failures = await Promise.all([send(), send(), send()]);
    for (const { message } of failures) expect(message).toContain('No reply came within 0.3 s');
    expect(samples).toHaveLength(2);
  });

  it('knows that a write to a closed port was not sent', async () => {
    const server = await serve(() => {});
    server.close();
    const failure = await clientOf(server)('/', 'POST');
    expect([failure.kind, failure.problems[0].message]).toEqual([
      'unsent',
      'The server cannot be reached (ECONNREFUSED).',
    ]);
  });

  it('caps and spreads its backoff', () => {
    const pauses = Array.from({ length: 200 }, (_, attempt) => backoffMs(attempt + 10, 25, 5000, systemClock));
    expect(pauses.every((pause) => pause >= 2500 && pause <= 5000)).toBe(true);
    expect(new Set(pauses).size).toBeGreaterThan(100);
  });

  it('holds back every request for as long as one is told to wait', async () => {
    let isOpen = false;
    const early = [];
    const server = await serve(({ url }, response, number) => {
      if (number > 1 && !isOpen) early.push(url);
      if (number > 1) return response.end('true');
      setTimeout(() => (isOpen = true), 900);
      response.writeHead(429, { 'retry-after': '1' }).end();
    });
    let other;
    const observe = () => setImmediate(() => (other ??= send('/other')));
    const send = clientOf(server, { observe });
    expect([await send('/first', 'POST'), await other]).toEqual([true, true]);
    expect([early, urlsAt(server).sort()]).toEqual([[], ['/first', '/first', '/other']]);
  });

  it.each(['600', 'Mon, 04 Jan 2021 09:10:00 GMT', 'Monday, 04-Jan-21 09:10:00 GMT', 'Mon Jan  4 09:10:00 2021'])(
    'reads Retry-After: %s by the clock of the server, and sends nothing more when it is too long',
    async (after) => {
      const headers = { 'retry-after': after, date: 'Mon, 04 Jan 2021 09:00:00 GMT' };
      const server = await serve((_, response) => response.writeHead(429, headers).end('{"Message": "Slow down"}'));
      const send = clientOf(server, { concurrency: 1 });
      for (const { message } of await Promise.all([send(), send()]))
        expect(message).toContain('asks for a pause of 600 s: "Slow down"');
      expect(server.seen).toHaveLength(1);
    },
  );

  it('ends a pause when the reconcile is stopped, and starts no write', async () => {
    const stop = new AbortController();
    const server = await serve((_, response) => response.writeHead(429, { 'retry-after': '119' }).end());
    const send = clientOf(server, { stops: [stop.signal], observe: () => setImmediate(() => stop.abort()) });
    expect((await send()).detail.status).toBe(429);
    expect((await send('/', 'POST')).message).toContain('stopped before');
    expect(server.seen).toHaveLength(1);
  });
});

describe('load', () => {
  it('has exactly `concurrency` requests open', async () => {
    const open = [];
    let most = 0;
    const server = await serve((_, response) => {
      most = Math.max(most, open.push(response));
      if (open.length === 3) setImmediate(() => open.splice(0).map((each) => each.end('1')));
    });
    const send = clientOf(server, { concurrency: 3 });
    expect(await Promise.all(Array.from({ length: 12 }, () => send()))).toEqual(Array(12).fill(1));
    expect(most).toBe(3);
  });

  it('lets requests out in order under `requestsPerSecond`, and drops the waiting ones on close', async () => {
    const server = await serve((_, response) => response.end('1'));
    const send = clientOf(server, { requestsPerSecond: 50 });
    expect(await Promise.all([send(), send(), send()])).toEqual([1, 1, 1]);

    const slow = clientOf(server, { requestsPerSecond: 0.001 });
    const [first, second] = [slow('/first'), slow('/second')];
    await first;
    await send('/meanwhile');
    await slow.close();
    expect((await second).kind).toBe('unsent');
    expect(urlsAt(server).slice(3)).toEqual(['/first', '/meanwhile']);
  });
});

describe('addresses', () => {
  it('keeps the prefix of the url', async () => {
    const server = await serve((_, response) => response.end('1'));
    await clientOf({ url: `${server.url}/tyk/eu/` })('/api/a%2Fb?p=-1');
    expect(urlsAt(server)).toEqual(['/tyk/eu/api/a%2Fb?p=-1']);
  });

  it('sends no name that a server would read as a step up', async () => {
    const server = await serve((_, response) => response.end('1'));
    expect((await clientOf(server)('/proxies/a/policies/../', 'DELETE')).kind).toBe('refused');
    expect(server.seen).toEqual([]);
  });
});

it("names the target, the object, the vendor's words and the fix, without the token", async () => {
  const testbed = await openTestbed({ targets: ['tyk'], tokens: { tyk: 'known-only-to-this-apply' }, sockets: true });
  testbed.declare(token('gold'));
  const body = { Status: 'Error', Message: `Not with ${testbed.tyk.token}` };
  testbed.tyk.intercept = ({ request }) => (request.isWrite ? { status: 400, body } : undefined);
  const { code, output } = await testbed.run('apply', '--yes');
  expect(code).toBe(1);
  for (const part of ['tyk', 'TokenPolicy/gold', 'HTTP 400: "Not with [redacted]"', 'Mend the manifest'])
    expect(output).toContain(part);
});
