import { existsSync, mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { readRevision } from '../../src/project/revision.ts';
import { readCommit } from '../../src/source/commit.ts';
import { readDirectory } from '../../src/source/directory.ts';
import { findCommit, findRepository } from '../../src/source/git.ts';
import { startCommand } from '../support/command.ts';
import { calendar, schedule, token } from '../support/manifests.ts';
import { openTestbed, summary } from '../support/testbed.ts';
import { containing, refusals } from './support.ts';

const planned = async (testbed, ...args) => summary((await testbed.plan(...args)).json.changes);

function link(testbed, links) {
  for (const [path, target] of Object.entries(links)) {
    mkdirSync(dirname(join(testbed.dir, path)), { recursive: true });
    symlinkSync(target.replace('$DIR', testbed.dir), join(testbed.dir, path));
  }
}

/** The errors, or else the manifests, which must be the same from the directory and from its commit. */
async function verdictOf(testbed) {
  const repository = await findRepository(testbed.dir);
  const snapshots = [
    readDirectory(testbed.dir, ''),
    await readCommit(repository, await findCommit(repository, 'HEAD'), ''),
  ];
  const [fromDirectory, fromCommit] = await Promise.all(
    snapshots.map(async (snapshot) => {
      const { revision, errors } = await readRevision(snapshot, 0);
      const faults = errors.map(({ position, message }) => `${position.file}: ${message}`);
      return faults.length > 0 ? faults : [...revision.catalog.manifests.keys()].sort();
    }),
  );
  expect(fromCommit).toEqual(fromDirectory);
  return fromDirectory;
}

it("passes over dot-folders, editors' litter and what is ignored, and nothing else", async () => {
  const testbed = await openTestbed({ config: { ignore: ['vendor', '**/*.values.yaml'] } });
  const strays = ['.github/ci.yml', 'a/.old/x.yaml', 'vendor/a/x.yaml', 'a/x.values.yaml', '._m.yaml', 'm.yaml.bak'];
  testbed.write({ ...Object.fromEntries(strays.map((path) => [path, 'a: 1'])), 'a/b/.m.yml': token('gold') });
  expect(await planned(testbed)).toEqual(['create TokenPolicy/gold']);
  testbed.write({ 'a/compose.yaml': '# hello\nservices: {}' });
  expect(await refusals(testbed)).toEqual(containing('a/compose.yaml:2:1: This document is not a Gatehouse manifest'));
});

describe('a directory and its commit agree', () => {
  it.each([
    [{ 'again.yaml': 'a/m.yaml', b: 'a' }, ['TokenPolicy/gold']],
    [{ shown: '.hidden' }, ['TokenPolicy/gold', 'TokenPolicy/hidden']],
    [{ '.b': '.hidden/deep', 'x.yaml': '.b/../m.yaml' }, ['TokenPolicy/gold', 'TokenPolicy/hidden']],
    [{ 'x.yaml': '../outside.yaml' }, ['x.yaml: This symbolic link leads outside']],
    [{ 'x.yaml': '../policies/a/m.yaml' }, ['x.yaml: This symbolic link leads outside']],
    [{ 'x.yaml': '$DIR/a/m.yaml' }, ['its path is absolute']],
    [{ 'x.ics': 'gone' }, ['x.ics: This symbolic link leads nowhere']],
    [{ 'x.yaml': 'x.yaml' }, ['x.yaml: This symbolic link leads in a circle']],
    [{ 'a/up': '..' }, ['a/up: This symbolic link leads in a circle']],
    [{ 'a/to': '../b', 'b/to': '../a' }, ['a/to/to: This symbolic link leads to a folder', 'b/to/to: ']],
    [{ ignored: '../outside.yaml' }, ['TokenPolicy/gold']],
  ])('on the links %j', async (links, verdict) => {
    const testbed = await openTestbed({ config: { ignore: 'ignored' } });
    testbed.write({
      'a/m.yaml': token('gold'),
      '.hidden/m.yaml': token('hidden'),
      '.hidden/deep/notes.txt': '',
      '../outside.yaml': token('outside'),
    });
    link(testbed, links);
    testbed.commit();
    expect(await verdictOf(testbed)).toEqual(containing(...verdict));
  });

  it('on a submodule, checked out or not', async () => {
    const testbed = await openTestbed();
    testbed.write({ '../.gitmodules': '[submodule "team"]\n\tpath = policies/team\n\turl = ../team\n' });
    testbed.git('update-index', '--add', '--cacheinfo', `160000,${testbed.commit()},policies/team`);
    testbed.git('commit', '--message', 'Add a submodule');
    mkdirSync(join(testbed.dir, 'team'));
    expect(await verdictOf(testbed)).toEqual(containing('team: This is a Git submodule'));
    testbed.write({ 'team/.git': 'gitdir: ../../.git/modules/team', 'team/m.yaml': token('gold') });
    expect(await verdictOf(testbed)).toEqual(containing('team: This is a Git submodule'));
  });
});

it.each(['../feed.ics', 'a/../../feed.ics', '$REPO/feed.ics', 'C:\\feed.ics'])('reads no feed at %s', async (path) => {
  const testbed = await openTestbed();
  testbed.write({ '../feed.ics': 'BEGIN:VCALENDAR\nEND:VCALENDAR\n' });
  testbed.declare(calendar('a', { holidays: [{ ics: path.replace('$REPO', testbed.repo) }] }));
  expect(await refusals(testbed)).toEqual(containing('lies outside the policy directory'));
});

describe('the common flags', () => {
  it('takes --config in place of the own, with its files beside it', async () => {
    const testbed = await openTestbed();
    testbed.write({
      'gatehouse.yaml': 'broken: [',
      'm.yaml': token('gold'),
      '../etc/token': testbed.tyk.token,
      '../etc/other.yaml':
        'version: 1\ntargets: {tyk: {type: tyk-dashboard, url: {env: TYK_URL}, token: {file: token}}}',
    });
    testbed.env.GATEHOUSE_CONFIG = join(testbed.repo, 'etc/other.yaml');
    expect(await planned(testbed)).toEqual(['create TokenPolicy/gold']);
    expect(await refusals(testbed, '--config', join(testbed.root, 'gone.yaml'))).toEqual(containing('does not exist'));
  });

  it('takes each from its variable, and lets the flag win', async () => {
    const testbed = await openTestbed();
    testbed.declare(
      token('gold'),
      schedule('office'),
      calendar('a', { holidays: [{ name: 'x', date: '2027-01-01' }] }),
    );
    Object.assign(testbed.env, {
      GATEHOUSE_TARGET: 'tyk, edge',
      GATEHOUSE_FORMAT: 'json',
      GATEHOUSE_NOW: '2028-01-01',
    });
    const { json } = await testbed.run('apply', '--yes');
    expect([summary(json.changes), existsSync(testbed.state)]).toEqual([['create TokenPolicy/gold'], true]);
    expect(JSON.stringify(json.warnings)).toContain('have passed');
    expect(await planned(testbed, '--target', 'hq')).toEqual(['create DoorSchedule/office']);
    expect((await testbed.run('validate', '--format', 'text', '--now', '2026-01-01')).stdout).toBe(
      'Valid: 3 manifests.\n',
    );
  });

  it('calls a missing directory not valid', async () => {
    const testbed = await openTestbed();
    const { code, json } = await testbed.run('validate', '--format', 'json', '--dir', join(testbed.root, 'gone'));
    expect([code, json.valid, json.errors[0].message]).toEqual([1, false, expect.stringContaining('does not exist')]);
  });

  it('finds ./policies, and ends when it is done, with no git installed', async () => {
    const testbed = await openTestbed();
    testbed.declare(token('gold'));
    const env = { ...testbed.environment(), GATEHOUSE_DIR: '', PATH: testbed.root };
    const { child, done } = startCommand(['plan', '--format', 'json'], env, testbed.repo);
    await expect.poll(() => child.exitCode, { timeout: 90_000 }).toBe(0);
    expect(summary((await done).json.changes)).toEqual(['create TokenPolicy/gold']);
  });
});
