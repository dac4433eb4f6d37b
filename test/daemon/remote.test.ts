import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, renameSync } from 'node:fs';
import { createServer } from 'node:https';
import { createServer as createSilentServer } from 'node:net';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { driftRate, eventually, gold, openRemote, rateAt, runDaemon, spawnDaemon } from '../support/daemon.ts';
import { openTestbed } from '../support/testbed.ts';

async function remoteTestbed() {
  const testbed = await openTestbed({ targets: ['tyk'] });
  const remote = openRemote(testbed);
  testbed.env.GATEHOUSE_WEBHOOK_SECRET = 'webhook-secret';
  testbed.declare(gold(1));
  return { testbed, remote, first: remote.push() };
}

const ring = ({ url }) =>
  fetch(`${url}/v1/webhook`, { method: 'POST', headers: { 'x-gitlab-token': 'webhook-secret' } });

/** git-http-backend behind TLS and a password. */
async function serveHttps({ root, env }, credentials) {
  const [key, cert] = [join(root, 'key.pem'), join(root, 'cert.pem')];
  const subject = ['-subj', '/CN=test', '-addext', 'subjectAltName=IP:127.0.0.1'];
  const newKey = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', key];
  execFileSync('openssl', ['req', '-x509', ...newKey, ...subject, '-out', cert], { stdio: 'pipe' });
  env.GIT_SSL_CAINFO = cert;
  const server = createServer({ key: readFileSync(key), cert: readFileSync(cert) }, async (request, response) => {
    if (request.headers.authorization !== `Basic ${btoa(credentials)}`)
      return void response.writeHead(401, { 'www-authenticate': 'Basic realm="git"' }).end();
    const [path, query = ''] = String(request.url).split('?');
    const backend = spawn('git', ['http-backend'], {
      env: {
        PATH: process.env.PATH,
        GIT_PROJECT_ROOT: root,
        GIT_HTTP_EXPORT_ALL: '1',
        GIT_PROTOCOL: String(request.headers['git-protocol']),
        PATH_INFO: path,
        QUERY_STRING: query,
        REQUEST_METHOD: request.method,
        CONTENT_TYPE: request.headers['content-type'],
        HTTP_CONTENT_ENCODING: request.headers['content-encoding'],
      },
    });
    request.pipe(backend.stdin.on('error', () => {}));
    const output = await buffer(backend.stdout);
    const [, type = ''] = /^content-type: (.*)/im.exec(output.toString()) ?? [];
    response.writeHead(200, { 'content-type': type }).end(output.subarray(output.indexOf('\r\n\r\n') + 4));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `127.0.0.1:${(server.address() as { port: number }).port}`;
}

test('a polled repository is followed through force pushes, an outage and a restart without it', async () => {
  const { testbed, remote, first } = await remoteTestbed();
  const flags = ['--repo', remote.path, '--poll', '100ms'];
  let daemon = await spawnDaemon(testbed, ...flags);
  await daemon.converges('tyk', first);
  testbed.declare(gold(2));
  await daemon.converges('tyk', remote.push());
  testbed.git('reset', '--hard', first);
  remote.publish();
  await daemon.converges('tyk', first);
  expect(rateAt(testbed.tyk)).toBe(1);

  renameSync(remote.path, `${remote.path}.away`);
  await eventually(daemon.status).toMatchObject({ source: { unreachable: true } });
  await daemon.stop('SIGKILL');
  driftRate(testbed.tyk);
  daemon = await spawnDaemon(testbed, ...flags);
  await eventually(() => rateAt(testbed.tyk)).toBe(1);

  renameSync(`${remote.path}.away`, remote.path);
  testbed.declare(gold(3));
  await daemon.converges('tyk', remote.push());
  expect((await daemon.status()).source.unreachable).toBe(false);
});

test('only the poll and the webhook fetch, and meanwhile a manual apply of a newer commit is not undone', async () => {
  const { testbed, remote, first } = await remoteTestbed();
  const daemon = await runDaemon(testbed, '--repo', remote.path, '--poll', '1h', '--interval', '100ms');
  await daemon.converges('tyk', first);
  testbed.declare(gold(2));
  const second = remote.push();
  await eventually(async () => (await testbed.apply('--dir', testbed.dir)).code).toBe(0);
  await daemon.reaches('tyk', { state: 'waiting', reason: expect.stringContaining('already has a newer revision') });
  await daemon.reconciles('tyk', 3);
  expect([(await daemon.status()).revision.commit, rateAt(testbed.tyk)]).toEqual([first, 2]);

  await ring(daemon);
  await daemon.converges('tyk', second);
});

test('a rollback that was forced while the daemon was down is applied at its start', async () => {
  const { testbed, remote, first } = await remoteTestbed();
  const reconcile = async () => [(await testbed.run('run', '--once', '--repo', remote.path)).code, rateAt(testbed.tyk)];
  testbed.declare(gold(2));
  remote.push();
  expect(await reconcile()).toEqual([0, 2]);
  testbed.git('reset', '--hard', first);
  remote.publish();
  expect(await reconcile()).toEqual([0, 1]);
});

test('--branch and --dir choose what is read, and a missing branch fails --once', async () => {
  const { testbed, remote } = await remoteTestbed();
  testbed.declare(gold(2));
  testbed.git('mv', 'policies', 'access');
  testbed.commit();
  testbed.git('push', '--quiet', remote.path, 'HEAD:refs/heads/live');
  const reconcile = (branch) =>
    testbed.run('run', '--once', '--repo', remote.path, '--dir', 'access', '--branch', branch);
  expect(await reconcile('gone')).toMatchObject({ code: 1, stderr: expect.stringContaining('cannot be fetched') });
  expect([(await reconcile('live')).code, rateAt(testbed.tyk)]).toEqual([0, 2]);
});

test.each([
  ['the right password', 'bot:p%40ss1', 0],
  ['a wrong password', 'bot:wr0ng', 1],
  ['a token as the user', 't0ken', 1],
  ['a password that breaks the URL', 'bot:sl/ash', 1],
])('over HTTPS with %s, the credentials are neither logged nor stored', async (_, credentials, expected) => {
  const { testbed } = await remoteTestbed();
  const host = await serveHttps(testbed, 'bot:p@ss1');
  const { code, output } = await testbed.start('run', '--once', '--repo', `https://${credentials}@${host}/remote.git`)
    .done;
  expect([code, rateAt(testbed.tyk)]).toEqual([expected, expected === 0 ? 1 : undefined]);
  expect(output).toContain(`"source":"https://${host}/remote.git"`);
  const files = readdirSync(testbed.state, { recursive: true, withFileTypes: true }).filter((each) => each.isFile());
  const stored = files.map((each) => readFileSync(join(each.parentPath, each.name), 'latin1'));
  expect([output, ...stored].join()).not.toMatch(/p%40ss1|p@ss1|wr0ng|t0ken|sl\/ash|bot:sl/);
});

test('a remote that hangs keeps the daemon neither from enforcing the last good commit nor from stopping', async () => {
  const { testbed } = await remoteTestbed();
  expect((await testbed.apply('--dir', testbed.dir)).code).toBe(0);
  driftRate(testbed.tyk);
  let open = 0;
  const silent = createSilentServer((socket) => {
    open++;
    socket.on('error', () => {}).on('close', () => open--);
    socket.resume();
  });
  await once(silent.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void silent.close());
  const daemon = await spawnDaemon(
    testbed,
    '--repo',
    `http://127.0.0.1:${(silent.address() as { port: number }).port}/r.git`,
  );
  await eventually(() => [rateAt(testbed.tyk), open]).toEqual([1, 1]);
  expect([(await daemon.stop()).code, daemon.logged('without waiting'), daemon.logged('not valid')]).toEqual([
    0,
    [],
    [],
  ]);
  await eventually(() => open).toBe(0);
});

test('--observe reports drift, and writes to no vendor, ledger or disk', async () => {
  const { testbed, remote } = await remoteTestbed();
  const before = readdirSync(testbed.root);
  const daemon = await spawnDaemon(testbed, '--repo', remote.path, '--observe', '--interval', '100ms');
  await daemon.reaches('tyk', { state: 'drifted', outstanding: [{ action: 'create', name: 'gold' }] });
  await daemon.reconciles('tyk');
  expect((await daemon.stop()).code).toBe(0);
  expect([testbed.writes(), existsSync(testbed.state), readdirSync(testbed.root)]).toEqual([[], false, before]);
});
