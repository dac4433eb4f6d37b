import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { eventually, gold, openRemote, rateAt, spawnDaemon } from '../support/daemon.ts';
import { openTestbed } from '../support/testbed.ts';

const SSHD = '/usr/sbin/sshd';

/** A real sshd on loopback, started for each connection as inetd would, which lets in one throw-away key. */
async function serveSsh(folder) {
  if (!existsSync(SSHD)) throw new Error(`This test needs OpenSSH's server at ${SSHD}.`);
  // As root it wants the empty folder that its service unit would have made.
  if (process.getuid?.() === 0) mkdirSync('/run/sshd', { recursive: true, mode: 0o755 });
  const [hostKey, userKey, config, knownHosts] = ['host', 'user', 'sshd_config', 'known_hosts'].map((name) =>
    join(folder, name),
  );
  for (const key of [hostKey, userKey]) execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', key]);
  const settings = [`HostKey ${hostKey}`, `AuthorizedKeysFile ${userKey}.pub`, 'AuthenticationMethods publickey'];
  writeFileSync(config, [...settings, 'StrictModes no', 'UsePAM no'].join('\n'));
  const server = createServer({ pauseOnConnect: true }, (socket) => {
    spawn(SSHD, ['-i', '-e', '-f', config], { stdio: [socket, socket, 'ignore'] });
    socket.destroy();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const { port } = server.address() as { port: number };
  const options = `-o IdentitiesOnly=yes -o UserKnownHostsFile=${knownHosts} -o GlobalKnownHostsFile=/dev/null`;
  return {
    origin: `ssh://${userInfo().username}@127.0.0.1:${port}`,
    command: `ssh -F /dev/null -i ${userKey} ${options}`,
    trust: () => writeFileSync(knownHosts, `[127.0.0.1]:${port} ${readFileSync(`${hostKey}.pub`, 'utf8')}`),
  };
}

test('over SSH an unknown host is refused with no prompt, and a known one is polled', async () => {
  const testbed = await openTestbed({ targets: ['tyk'] });
  const [remote, ssh] = [openRemote(testbed), await serveSsh(testbed.root)];
  testbed.env.GIT_SSH_COMMAND = ssh.command;
  testbed.declare(gold(1));
  const first = remote.push();
  const daemon = await spawnDaemon(testbed, '--repo', `${ssh.origin}${remote.path}`, '--poll', '200ms');
  await eventually(async () => (await daemon.status()).source.notice ?? '').toContain('Host key verification failed');
  expect((await fetch(`${daemon.url}/readyz`)).status).toBe(503);

  ssh.trust();
  await daemon.converges('tyk', first);
  testbed.declare(gold(2));
  await daemon.converges('tyk', remote.push());
  expect([rateAt(testbed.tyk), (await daemon.stop()).code]).toEqual([2, 0]);
});
