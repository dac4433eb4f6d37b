import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type IncomingHttpHeaders, type OutgoingHttpHeaders } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { AddressInfo, Server } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, beforeEach, describe, expect, it, vi } from 'vitest';
import { startSandbox } from '../../src/sandbox/index.ts';
import { startCommand } from '../support/command.ts';
import { PATIENT, send as sendTo, urlOf } from '../support/served.ts';
import { EXAMPLES, TARGETS } from '../support/testbed.ts';

interface Running {
  port: number;
  stop(): Promise<void>;
}

const CONFIG = new URL('../../deploy/nginx/timeanddate.conf', import.meta.url);
// Debian keeps it off an ordinary user's PATH.
const NGINX = existsSync('/usr/sbin/nginx') ? '/usr/sbin/nginx' : 'nginx';

const prefix = mkdtempSync(join(tmpdir(), 'gatehouse-nginx-'));
const certificate = join(prefix, 'vendor.crt');
const received: { method?: string; url?: string; headers: IncomingHttpHeaders; body: string }[] = [];
let gatehouse: Running;
let vendor: Running;
let nginx: Running;

async function listen(server: Server): Promise<Running> {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const sockets = new Set<{ destroy(): void }>();
  server.on('connection', (socket) => sockets.add(socket));
  const stop = (): Promise<void> =>
    new Promise((resolve) => {
      server.close(() => resolve());
      for (const socket of sockets) socket.destroy();
    });
  return { port: (server.address() as AddressInfo).port, stop };
}

/** The daemon, with the example policy `nordic-clock`. Its one target is a simulator that has nothing to do. */
async function startGatehouse(): Promise<Running> {
  const [dir, sandbox] = [join(prefix, 'policies'), await startSandbox()];
  mkdirSync(dir);
  writeFileSync(join(dir, 'gatehouse.yaml'), JSON.stringify({ version: 1, targets: { tyk: TARGETS.tyk } }));
  writeFileSync(join(dir, 'parameters.yaml'), EXAMPLES['parameters.yaml']);
  const daemon = startCommand(['run', '--listen', '127.0.0.1:0'], sandbox.env, prefix);
  const stop = async (): Promise<void> => {
    if (daemon.child.kill()) await daemon.done.then(sandbox.close);
  };
  try {
    const url = await urlOf(daemon);
    await vi.waitFor(async () => expect((await sendTo(url, '/readyz')).status).toBe(200), PATIENT);
    return { port: Number(new URL(url).port), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

function startVendor(): Promise<Running> {
  const key = join(prefix, 'vendor.key');
  const selfSigned = 'req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=api.xmltime.com'.split(' ');
  execFileSync('openssl', [...selfSigned, '-keyout', key, '-out', certificate], { stdio: 'pipe' });
  return listen(
    createTlsServer({ key: readFileSync(key), cert: readFileSync(certificate) }, async (incoming, response) => {
      received.push({
        method: incoming.method,
        url: incoming.url,
        headers: incoming.headers,
        body: await text(incoming),
      });
      response.end('from the vendor');
    }),
  );
}

function writeConfig(port: number): string {
  let site = readFileSync(CONFIG, 'utf8');
  for (const [shipped, local] of [
    ['server 127.0.0.1:8080;', `server 127.0.0.1:${gatehouse.port};`],
    ['server api.xmltime.com:443;', `server 127.0.0.1:${vendor.port};`],
    ['listen 127.0.0.1:8081;', `listen 127.0.0.1:${port};`],
    ['/etc/ssl/certs/ca-certificates.crt', certificate],
  ] as const) {
    // A missed substitution would point the test at the real service.
    expect(site).toContain(shipped);
    site = site.replace(shipped, local);
  }
  const folders = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((use) => `${use}_temp_path ${use};`);
  const http = `access_log off; types { text/html html; } ${folders.join(' ')}\n${site}`;
  const file = join(prefix, 'nginx.conf');
  writeFileSync(file, `daemon off; master_process off; pid nginx.pid; events {}\nhttp { ${http} }`);
  return file;
}

async function startNginx(): Promise<Running> {
  const { port, stop: release } = await listen(createServer());
  await release();
  const options = ['-p', prefix, '-c', writeConfig(port), '-e', join(prefix, 'error.log')];
  execFileSync(NGINX, [...options, '-t'], { stdio: 'pipe' });
  const child = spawn(NGINX, options, { stdio: 'ignore' });
  const exited = once(child, 'exit');
  const stop = async (): Promise<void> => {
    child.kill();
    await exited;
  };
  return { port, stop };
}

function send(path: string, method = 'GET', headers: OutgoingHttpHeaders = {}, body?: string) {
  return sendTo(`http://127.0.0.1:${nginx.port}`, path, { method, headers, body });
}

beforeAll(async () => {
  gatehouse = await startGatehouse();
  vendor = await startVendor();
  nginx = await startNginx();
  await vi.waitFor(() => send('/'), { timeout: 20_000 });
});

beforeEach(() => {
  received.length = 0;
});

afterAll(async () => {
  for (const running of [nginx, vendor, gatehouse]) await running?.stop();
  rmSync(prefix, { recursive: true, force: true });
});

describe('nginx with the shipped configuration', () => {
  it.each(['GET', 'HEAD'])('sends an allowed %s on with the defaults filled in', async (method) => {
    expect((await send('/converttime?toid=239;signature=a%2Bb%3D', method)).status).toBe(200);
    expect(received).toMatchObject([
      { method, url: '/converttime?toid=239&signature=a%2Bb%3D&fromid=187&tz=1', headers: { host: 'api.xmltime.com' } },
    ]);
  });

  it('has room for a long query', async () => {
    expect((await send(`/timeservice?note=${'x'.repeat(7000)}`)).status).toBe(200);
  });

  it.each([
    ['/timeservice?placeid=136', /uk\/london\) is denied/],
    ['/timeservice?placeid=200', /^Cannot tell/],
    ['/timeservice?lang=en;geo=1', /forces geo=0/],
    ['/timeservice/../holidays', /one service name/],
    ['/page.html', /one service name/],
  ])('refuses %s with the reason as plain text', async (path, reason) => {
    expect(await send(path)).toMatchObject({
      status: 403,
      headers: { 'content-type': 'text/plain' },
      body: expect.stringMatching(reason),
    });
    expect(received).toEqual([]);
  });

  it("neither heeds nor passes on a client's own copies of the headers", async () => {
    const own = {
      'x-original-uri': '/timeservice',
      'x-forwarded-uri': '/timeservice',
      'x-gatehouse-query': 'toid=136',
    };
    expect((await send('/holidays', 'GET', own)).status).toBe(403);
    expect((await send('/converttime', 'GET', own)).status).toBe(200);
    expect(received).toMatchObject([{ url: '/converttime?fromid=187&tz=1' }]);
    for (const name of Object.keys(own)) expect(received[0]?.headers).not.toHaveProperty(name);
  });

  it.each(['POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'])('refuses %s', async (method) => {
    expect(await send('/timeservice', method)).toMatchObject({ status: 405, headers: { allow: 'GET, HEAD' } });
    expect(received).toEqual([]);
  });

  it.each([{ 'content-length': 11 }, { 'transfer-encoding': 'chunked' }])(
    'drops a body sent with %j',
    async (headers) => {
      expect((await send('/timeservice', 'GET', headers, 'placeid=136')).status).toBe(200);
      expect(received).toMatchObject([{ body: '' }]);
    },
  );

  it('keeps the decision route to itself', async () => {
    expect((await send('/_gatehouse')).status).toBe(404);
  });

  // Last, because it stops Gatehouse.
  it('admits nothing while Gatehouse is down', async () => {
    await gatehouse.stop();
    expect((await send('/timeservice')).status).toBe(500);
    expect(received).toEqual([]);
  });
});
