import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { driftRate, eventually, gold, rateAt, runDaemon } from '../support/daemon.ts';
import { openEstate } from '../support/estate.ts';
import { manifest, token } from '../support/manifests.ts';

async function goldEstate() {
  const estate = await openEstate({ targets: ['tyk'] });
  estate.declare(gold(1));
  return estate;
}

function swapLink(link, to) {
  symlinkSync(to, `${link}.new`);
  renameSync(`${link}.new`, link);
}

test('a checkout is read at its HEAD, and the daemon says that it ignores edits', async () => {
  const estate = await goldEstate();
  const first = estate.commit();
  const daemon = await runDaemon(estate);
  await daemon.converges('tyk', first);
  estate.declare(gold(2));
  await eventually(() => daemon.logged('Source')[0]?.notice ?? '').toMatch(/Uncommitted edits .* are ignored/);
  expect(rateAt(estate.tyk)).toBe(1);

  await daemon.converges('tyk', estate.commit());
  expect([rateAt(estate.tyk), (await daemon.status()).source.notice]).toEqual([2, undefined]);
  estate.git('reset', '--hard', first);
  await daemon.converges('tyk', first);
  expect(rateAt(estate.tyk)).toBe(1);
});

test('--worktree takes edits, and the trailer of a commit that changes no file', async () => {
  const estate = await goldEstate();
  estate.commit();
  estate.declare(gold(2), token('a'), token('b'));
  const daemon = await runDaemon(estate, '--worktree');
  await eventually(() => rateAt(estate.tyk)).toBe(2);
  await daemon.converges('tyk');
  estate.declare(gold(2));
  await daemon.reaches('tyk', { state: 'held' });
  await daemon.converges('tyk', estate.commit('Drop two\n\nGatehouse-Allow-Deletes: 2'));
});

test('a plain directory is read once it is quiet, also after another is moved into its place', async () => {
  const estate = await goldEstate();
  const daemon = await runDaemon(estate);
  await daemon.converges('tyk');
  const { _id } = estate.tyk.policy('gold');
  estate.write({ 'manifests.yaml': token('other') });
  await fetch(`${daemon.url}/healthz`);
  estate.write({ 'gold.yaml': gold(2) });
  await eventually(() => rateAt(estate.tyk)).toBe(2);
  expect(estate.tyk.policy('gold')._id).toBe(_id);

  cpSync(estate.dir, `${estate.dir}.new`, { recursive: true });
  writeFileSync(`${estate.dir}.new/gold.yaml`, gold(3));
  renameSync(estate.dir, `${estate.dir}.old`);
  renameSync(`${estate.dir}.new`, estate.dir);
  await eventually(() => rateAt(estate.tyk)).toBe(3);
  estate.write({ 'gold.yaml': gold(4) });
  await eventually(() => rateAt(estate.tyk)).toBe(4);
});

test("git-sync's link is followed, and the last good commit outlives its work tree", async () => {
  const estate = await openEstate({ targets: { tyk: { url: { file: 'address' } } } });
  const link = join(estate.root, 'current');
  let former;
  const sync = (files) => {
    estate.write({ address: estate.tyk.url, ...files });
    const commit = estate.commit();
    estate.git('worktree', 'add', '--quiet', '--detach', join(estate.root, commit), commit);
    swapLink(link, commit);
    if (former) estate.git('worktree', 'remove', '--force', join(estate.root, former));
    former = commit;
    return commit;
  };
  const first = sync({ 'gold.yaml': gold(1) });
  const daemon = await runDaemon(estate, '--dir', join(link, 'policies'), '--interval', '200ms');
  await daemon.converges('tyk', first);
  await daemon.converges('tyk', sync({ 'gold.yaml': gold(2) }));

  sync({ 'gold.yaml': 'kind: [' });
  await daemon.refuses(/gold\.yaml:\d+:\d+/);
  driftRate(estate.tyk);
  await eventually(() => rateAt(estate.tyk)).toBe(2);
});

test('a ConfigMap mount is followed when its ..data link is swapped', async () => {
  const estate = await goldEstate();
  const mount = join(estate.root, 'mount');
  const project = (version) => {
    cpSync(estate.dir, join(mount, version), { recursive: true });
    swapLink(join(mount, '..data'), version);
  };
  mkdirSync(mount);
  project('..2026_01');
  for (const name of ['gatehouse.yaml', 'manifests.yaml']) symlinkSync(`..data/${name}`, join(mount, name));
  const daemon = await runDaemon(estate, '--dir', mount);
  await daemon.converges('tyk');
  estate.declare(gold(2));
  project('..2026_02');
  rmSync(join(mount, '..2026_01'), { recursive: true });
  await eventually(() => rateAt(estate.tyk)).toBe(2);
  expect(daemon.logged('not valid')).toEqual([]);
});

test('after a failing AccessTest, and a restart on a bad commit, the last good commit is enforced', async () => {
  const estate = await goldEstate();
  const good = estate.commit();
  let daemon = await runDaemon(estate);
  await daemon.converges('tyk', good);
  const cases = [{ policy: 'TokenPolicy/gold', api: 'Orders', expect: 'deny' }];
  estate.declare(gold(2), manifest('AccessTest', 'promise', { cases }));
  estate.commit();
  await daemon.refuses(/The test promise fails/);
  expect((await daemon.stop()).code).toBe(0);

  estate.write({ 'gatehouse.yaml': 'targets: [' });
  estate.commit();
  driftRate(estate.tyk);
  daemon = await runDaemon(estate);
  await daemon.converges('tyk', good);
  expect([rateAt(estate.tyk), (await fetch(`${daemon.url}/readyz`)).status]).toEqual([1, 200]);
  estate.configure(['tyk']);
  estate.declare(gold(3));
  await daemon.converges('tyk', estate.commit());
});

test('a restart on a bad commit recalls a revision that no target has, links and all', async () => {
  const estate = await openEstate({ targets: [] });
  estate.write({
    '.shared/config.yaml': 'version: 1\n',
    '.shared/test.yaml': manifest('ParameterPolicy', 'open', { default: 'allow' }),
  });
  rmSync(join(estate.dir, 'gatehouse.yaml'));
  symlinkSync('.shared/config.yaml', join(estate.dir, 'gatehouse.yaml'));
  for (const name of ['a.yaml', 'b.yaml']) symlinkSync('.shared/test.yaml', join(estate.dir, name));
  const good = estate.commit();
  const { code, output } = await estate.run('run', '--once');
  expect(code, output).toBe(0);
  estate.write({ 'bad.yaml': 'kind: [' });
  estate.commit();
  const daemon = await runDaemon(estate);
  await eventually(daemon.status).toMatchObject({ revision: { commit: good, manifests: 1 } });
});

test('--verify-signatures takes only a commit signed by a listed key', async () => {
  const estate = await goldEstate();
  const [right, wrong, signers] = ['right', 'wrong', 'signers'].map((name) => join(estate.root, name));
  for (const key of [right, wrong]) execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', key]);
  const publicKey = readFileSync(`${right}.pub`, 'utf8');
  const sign = (key) =>
    estate.git(
      '-c',
      'gpg.format=ssh',
      '-c',
      `user.signingKey=${key}`,
      'commit',
      '-S',
      '-a',
      '--allow-empty',
      '-m',
      'Sign',
    );
  const reconcile = () => estate.run('run', '--once', '--verify-signatures', signers);
  const refused = { code: 1, stderr: expect.stringContaining('is not signed by a key') };

  writeFileSync(signers, publicKey);
  estate.commit();
  expect(await reconcile()).toMatchObject(refused);
  sign(wrong);
  expect(await reconcile()).toMatchObject(refused);
  expect(estate.tyk.requests).toEqual([]);
  sign(right);
  expect([(await reconcile()).code, rateAt(estate.tyk)]).toEqual([0, 1]);

  writeFileSync(signers, `author@example.com ${publicKey}`);
  estate.declare(gold(2));
  sign(right);
  expect([(await reconcile()).code, rateAt(estate.tyk)]).toEqual([0, 2]);
  estate.declare(gold(3));
  estate.commit();
  expect([await reconcile(), rateAt(estate.tyk)]).toMatchObject([refused, 2]);
});

test.each([
  [['--interval', 'soon'], '--interval cannot be "soon"'],
  [['--listen', 'nowhere'], '--listen cannot be "nowhere"'],
  [['--branch', 'main'], '--branch goes with --repo'],
  [['--repo', 'remote.git', '--worktree'], '--repo has no work tree'],
  [['--repo', 'remote.git', '--dir', '../up'], 'a path inside the repository'],
  [['--verify-signatures', 'missing'], 'The signers file missing cannot be read'],
  [['--target', 'tyk,tik'], 'There is no target "tik"'],
])('run %j is refused before any request', async (flags, reason) => {
  const estate = await goldEstate();
  const { code, output } = await estate.run('run', '--once', ...flags);
  expect([code, output, estate.tyk.requests]).toEqual([1, expect.stringContaining(reason), []]);
});
