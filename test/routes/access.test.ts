import { describe, expect, it } from 'vitest';
import { guardFor } from '../../src/daemon/routes/guard.ts';
import { token } from '../support/manifests.ts';
import { serveTestbed } from '../support/served.ts';
import { openTestbed } from '../support/testbed.ts';

const GUARDED = ['/', '/v1/status', '/v1/history'];
const TOKEN = 'open:sesame-0123456789';
const basic = (pair) => `Basic ${Buffer.from(pair).toString('base64')}`;

async function statusesOf(daemon, paths, headers = {}) {
  const replies = await Promise.all(paths.map((path) => daemon.send(path, { headers })));
  return replies.map(({ status }) => status);
}

describe('the routes that show policies', () => {
  it('need the UI token once it is set, and never show it', async () => {
    const testbed = await openTestbed({ targets: ['tyk'] });
    testbed.env.GATEHOUSE_UI_TOKEN = `${TOKEN}\n`;
    testbed.declare(token('gold', { tags: [TOKEN] }));
    const daemon = await serveTestbed(testbed);
    await daemon.until({ tyk: 'converged' });

    for (const authorization of [`Bearer ${TOKEN}`, `bearer ${TOKEN}`, basic(`anyone:${TOKEN}`), basic(`:${TOKEN}`)])
      expect(await statusesOf(daemon, GUARDED, { authorization, host: 'gatehouse.example' })).toEqual([200, 200, 200]);
    const wrong = [
      '',
      'Bearer',
      TOKEN,
      `Bearer ${TOKEN}x`,
      `Bearer ${TOKEN.slice(0, -1)}`,
      basic(`${TOKEN}:`),
      'Basic %',
    ];
    for (const authorization of wrong)
      expect(await statusesOf(daemon, GUARDED, { authorization }), authorization).toEqual([401, 401, 401]);
    expect(await daemon.send('/', { method: 'HEAD' })).toMatchObject({
      status: 401,
      headers: { 'www-authenticate': expect.stringMatching(/^Basic realm=/) },
    });
    expect(await statusesOf(daemon, ['/healthz', '/readyz', '/metrics'])).toEqual([200, 200, 200]);

    for (const path of ['/', '/v1/history']) {
      const { body } = await daemon.get(path);
      expect(body).toContain('[redacted]');
      expect(body).not.toContain(TOKEN);
    }
    expect(daemon.printed.stderr).not.toContain(TOKEN);
  });

  it('answer only to a local Host when the token is blank', async () => {
    const testbed = await openTestbed({ targets: ['tyk'] });
    testbed.env.GATEHOUSE_UI_TOKEN = ' ';
    const daemon = await serveTestbed(testbed);
    for (const host of ['localhost', 'LOCALHOST:9000', '127.0.0.1:1', '[::1]:8080'])
      expect(await statusesOf(daemon, GUARDED, { host }), host).toEqual([200, 200, 200]);
    for (const host of ['site.example', 'localhost.example', '127.0.0.1.example', 'localhost:80@site.example', '[::2]'])
      expect(await statusesOf(daemon, GUARDED, { host }), host).toEqual([403, 403, 403]);
    expect(await statusesOf(daemon, ['/healthz', '/metrics'], { host: 'site.example' })).toEqual([200, 200]);
  });

  // Asked of the guard itself, because tests listen only on loopback.
  it.each(['0.0.0.0', '::', '192.0.2.7', '::ffff:192.0.2.7'])('are off on %s until there is a token', (address) => {
    expect(guardFor({ token: undefined, host: address, address }).refusalOf({ host: 'localhost' })).toMatchObject({
      status: 403,
      body: expect.stringContaining('Set GATEHOUSE_UI_TOKEN'),
    });
    expect(
      guardFor({ token: TOKEN, host: address, address }).refusalOf({ authorization: `Bearer ${TOKEN}` }),
    ).toBeUndefined();
  });
});
