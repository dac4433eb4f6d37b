import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { token } from '../support/manifests.ts';
import { PATIENT, serveBuilt, serveTestbed } from '../support/served.ts';
import { EXAMPLES, openTestbed } from '../support/testbed.ts';

async function sendBytes({ url }, bytes) {
  const socket = connect(Number(new URL(url).port), '127.0.0.1');
  await once(socket, 'connect');
  socket.write(bytes);
  return { answer: text(socket).catch(() => '') };
}

describe('the server', () => {
  it('is ready once a valid revision is loaded, however the vendors are', async () => {
    const testbed = await openTestbed({ targets: ['tyk'] });
    testbed.tyk.intercept = () => ({ status: 401, body: {} });
    testbed.declare(token('gold', { ratelimit: 5 }));
    const daemon = await serveTestbed(testbed);
    await expect.poll(async () => (await daemon.json('/v1/status')).source.rejection, PATIENT).toBeDefined();
    expect((await daemon.get('/healthz')).status).toBe(200);
    expect((await daemon.get('/readyz')).status).toBe(503);
    expect((await daemon.get('/')).body).toContain('No valid revision');
    expect((await daemon.send('/v1/decide/any', { headers: { 'x-original-uri': '/timeservice' } })).status).toBe(403);

    testbed.declare(token('gold'));
    await daemon.until({ tyk: 'failed' });
    expect((await daemon.get('/readyz')).status).toBe(200);
  });

  it('takes only the right methods and exact paths, and outlives odd requests', async () => {
    const daemon = await serveTestbed(await openTestbed({ targets: ['tyk'] }));
    await daemon.until({ tyk: 'converged' });
    for (const path of ['/', '/healthz', '/readyz?verbose', '/metrics', '/v1/status', '/v1/history']) {
      const head = await daemon.send(path, { method: 'HEAD' });
      expect(head, path).toMatchObject({ status: 200, body: '', headers: { 'cache-control': 'no-store' } });
      expect(Number(head.headers['content-length'])).toBeGreaterThan(0);
      for (const method of ['POST', 'PUT', 'DELETE', 'OPTIONS'])
        expect(await daemon.send(path, { method })).toMatchObject({ status: 405, headers: { allow: 'GET, HEAD' } });
    }
    expect(await daemon.send('/v1/webhook')).toMatchObject({ status: 405, headers: { allow: 'POST' } });

    for (const path of ['//', '/%', '/%00', '/healthz/../v1/status', '/v1/%73tatus', '/v1/status/', '/__proto__', '*'])
      expect((await daemon.get(path)).status, path).toBe(404);
    for (const query of ['q=%', 'q=%ff%00&page=-1', 'page=1e999', 'page=NaN&target=%ED%A0%80', 'target=constructor'])
      expect((await daemon.get(`/?${query}`)).status, query).toBe(200);
    expect(await (await sendBytes(daemon, 'not http\r\n\r\n')).answer).toMatch(/^HTTP\/1.1 400/);
    expect((await daemon.get('/healthz')).status).toBe(200);
  });

  it('drops a client that stalls, and does not wait for one when it stops', async () => {
    const testbed = await openTestbed({ targets: ['tyk'] });
    testbed.env.GATEHOUSE_WEBHOOK_SECRET = 'a-webhook-secret';
    const daemon = await serveBuilt(testbed);
    const inHeaders = await sendBytes(daemon, 'GET /healthz HTTP/1.1\r\nHost: loc');
    expect(await inHeaders.answer).toMatch(/^HTTP\/1.1 408/);

    const inBody = await sendBytes(
      daemon,
      'POST /v1/webhook HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n{',
    );
    await daemon.get('/healthz');
    daemon.child.kill('SIGTERM');
    expect((await daemon.done).code).toBe(0);
    // Had the daemon waited, this client would have got a 408 too.
    expect(await inBody.answer).toBe('');
  });
});

describe('/v1/decide', () => {
  it('judges by the named policy of the newest good revision, with no token', async () => {
    const testbed = await openTestbed({ targets: ['tyk'] });
    testbed.env.GATEHOUSE_UI_TOKEN = 'not-for-this-route';
    const policy = EXAMPLES['parameters.yaml'];
    testbed.declare(policy, '---\n', policy.replace('nordic-clock', 'café clock'));
    const daemon = await serveTestbed(testbed);
    await daemon.until({ tyk: 'converged' });
    const decide = (name, uri, method = 'GET') =>
      daemon.send(`/v1/decide/${name}`, { method, headers: { 'x-original-uri': uri } });

    for (const name of ['nordic-clock', 'nordic-clock?toid=136', 'caf%C3%A9%20clock', 'cafe%CC%81%20clock'])
      expect(await decide(name, '/converttime?toid=239'), name).toMatchObject({
        status: 204,
        headers: { 'x-gatehouse-query': 'toid=239&fromid=187&tz=1' },
      });
    expect(await decide('nordic-clock', '/timeservice?placeid=136')).toMatchObject({
      status: 403,
      body: expect.stringContaining('uk/london'),
    });
    for (const name of ['', 'other', '%', 'nordic-clock/', 'constructor'])
      expect((await decide(name, '/timeservice')).status, name).toBe(403);
    expect((await decide('nordic-clock', ['/timeservice', '/timeservice'])).status).toBe(403);
    expect((await decide('nordic-clock', '/timeservice', 'POST')).status).toBe(405);
    expect(await daemon.metrics()).toMatchObject({
      'gatehouse_decisions_total{decision="allow"}': 4,
      'gatehouse_decisions_total{decision="deny"}': 7,
    });

    testbed.declare(policy.replace('[timeservice, converttime]', '[timeservice]'));
    await expect.poll(async () => (await decide('nordic-clock', '/converttime')).status, PATIENT).toBe(403);
    expect((await decide('nordic-clock', '/timeservice', 'HEAD')).status).toBe(204);
  });
});
