import { mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startTykDashboard } from '../../src/sandbox/index.ts';
import { git } from '../support/git.ts';
import { doorPolicy, proxyPolicy, token } from '../support/manifests.ts';
import { EXAMPLES, openTestbed, summary, TARGETS } from '../support/testbed.ts';

/** Main is applied, the ledger is gone, and a branch is checked out: as a CI job finds things. */
async function onBranch(manifests, prepare = () => {}) {
  const testbed = await openTestbed({ targets: ['tyk', 'hq', 'gateway'] });
  testbed.declare(manifests);
  prepare(testbed);
  testbed.commit();
  await testbed.converge();
  testbed.loseLedger();
  testbed.clearLogs();
  testbed.git('switch', '--quiet', '--create', 'change');
  return testbed;
}

test('removals and renames show and are applied with no ledger', async () => {
  const testbed = await onBranch([
    token('a'),
    token('b', { displayName: 'B' }),
    token('kept', {}, { keep: true }),
    doorPolicy('old'),
  ]);
  const ids = [testbed.tyk.policy('b')._id, testbed.unifi.policy('old').id];
  testbed.declare(token('b', { displayName: 'Better' }), doorPolicy('new', {}, { renamedFrom: 'old' }));
  testbed.commit();
  const expected = ['update TokenPolicy/b', 'delete TokenPolicy/a', 'update DoorPolicy/new'];

  expect(summary((await testbed.plan('--base', 'main')).json.changes)).toEqual(expected);
  expect(summary(await testbed.converge('--base', 'main'))).toEqual(expected);
  expect([testbed.tyk.policy('Better')._id, testbed.unifi.policy('new').id]).toEqual(ids);
});

test('what the change does is told apart from drift that was there before', async () => {
  const testbed = await onBranch([token('a'), token('b'), token('c')]);
  for (const name of ['a', 'b']) testbed.tyk.editPolicy(name, { hmac_enabled: true });
  testbed.declare(token('a'), token('b', { tags: ['new'] }), token('c', { tags: ['new'] }));

  const { changes, accessSummary } = (await testbed.plan('--base', 'main')).json;

  expect(changes.map(({ name, origin }) => `${name} ${origin}`)).toEqual(['a drift', 'b both', 'c change']);
  expect(Object.fromEntries(changes[1].fields.map(({ path, drift = false }) => [path, drift]))).toEqual({
    hmac: true,
    tags: false,
  });
  expect(accessSummary[0]).toMatchObject({ name: 'a', drift: true });
  expect((await testbed.run('plan', '--base', 'main')).stdout).toMatch(
    /Target tyk: drift that was there before this change\n {2}~ update TokenPolicy\/a/,
  );
});

test("a branch that is behind gets a warning, and main's newer manifests are not shown as deletes", async () => {
  const testbed = await onBranch([token('a')]);
  testbed.git('switch', '--quiet', 'main');
  testbed.write({ 'newer.yaml': token('newer') });
  testbed.commit();
  await testbed.converge();
  testbed.loseLedger();
  testbed.git('switch', '--quiet', 'change');

  const { changes, warnings } = (await testbed.plan('--base', 'main')).json;

  expect(changes).toEqual([]);
  expect(warnings).toContainEqual(expect.stringContaining('behind its base by 1 commit'));
});

test('a shallow clone that lacks the base is explained', async () => {
  const testbed = await onBranch([token('a')]);
  const base = testbed.git('rev-parse', 'main');
  testbed.commit();
  git(testbed.root, 'clone', '--quiet', '--depth', '1', `file://${testbed.repo}`, 'shallow');
  const { code, stderr } = await testbed.plan('--base', base, '--dir', join(testbed.root, 'shallow/policies'));
  expect([code, stderr]).toEqual([1, expect.stringMatching(/shallow clone does not contain the base.*fetch-depth: 0/)]);
});

test('a base with no config gets validation only, and its apply goes ahead', async () => {
  const testbed = await openTestbed({ targets: ['tyk'] });
  testbed.git('init', '--quiet');
  testbed.git('commit', '--quiet', '--allow-empty', '--message', 'Start');
  testbed.declare(token('a'));
  testbed.commit();

  const { code, json } = await testbed.plan('--base', 'HEAD~');

  expect([code, json.changes, testbed.tyk.requests]).toEqual([0, [], []]);
  expect(json.warnings).toEqual([expect.stringContaining('only validated')]);
  expect((await testbed.plan('--base', 'HEAD~', '--fail-on', 'widening')).code).toBe(3);
  expect(summary(await testbed.converge('--base', 'HEAD~'))).toEqual(['create TokenPolicy/a']);
});

test('a change to a parameter policy shows in the access summary', async () => {
  const testbed = await onBranch([EXAMPLES['parameters.yaml']]);
  testbed.declare(
    EXAMPLES['parameters.yaml'].replace('[timeservice, converttime]', '[timeservice, converttime, holidays]'),
  );
  const { code, json } = await testbed.plan('--base', 'main', '--fail-on', 'widening');
  expect([code, json.accessSummary]).toMatchObject([
    3,
    [{ kind: 'ParameterPolicy', access: 'widens', text: expect.stringContaining('holidays') }],
  ]);
});

describe('a pull request cannot redirect a token or loosen a guard', () => {
  const urlInFile = (file) => (testbed) => {
    mkdirSync(join(testbed.repo, 'addresses'));
    writeFileSync(join(testbed.dir, file), testbed.tyk.url);
    testbed.configure({ tyk: { url: { file } } });
  };
  const ignoredUrlFile = (testbed) => {
    urlInFile('../addresses/tyk')(testbed);
    writeFileSync(join(testbed.repo, '.gitignore'), '/addresses/\n');
  };

  test.for([
    ['a new url', undefined, (testbed, url) => testbed.configure({ tyk: { url } }), /alters the url of the target tyk/],
    [
      'another variable',
      undefined,
      (testbed) => testbed.configure({ tyk: { url: { env: 'OTHER_URL' } } }),
      /alters the url/,
    ],
    [
      'an edit of the url file',
      urlInFile('tyk.url'),
      (testbed, url) => testbed.write({ 'tyk.url': url }),
      /alters the url \(in tyk.url\)/,
    ],
    [
      'an edit of a url file outside the directory',
      urlInFile('../addresses/tyk'),
      (testbed, url) => testbed.write({ '../addresses/tyk': url }),
      /alters the url/,
    ],
    [
      'a new target',
      undefined,
      (testbed, url) => testbed.configure({ tyk: {}, other: { ...TARGETS.tyk, url } }),
      /other: The target is new/,
    ],
    [
      'committing a url file that was only on the runner',
      ignoredUrlFile,
      (testbed, url) => testbed.write({ '../addresses/tyk': url, '../.gitignore': '' }),
      /is not a file in commit/,
    ],
    [
      'a link in place of its folder',
      ignoredUrlFile,
      (testbed, url) => {
        testbed.write({ '../elsewhere/tyk': url });
        rmSync(join(testbed.repo, 'addresses'), { recursive: true });
        symlinkSync('elsewhere', join(testbed.repo, 'addresses'));
      },
      /is not a file in commit/,
    ],
    [
      'a link in place of the policy directory',
      undefined,
      (testbed, url) => {
        testbed.configure({ tyk: { url } });
        renameSync(testbed.dir, join(testbed.repo, 'moved'));
        symlinkSync('moved', testbed.dir);
      },
      /only validated/,
    ],
  ])('by %s', async ([, prepare, change, says]) => {
    const testbed = await onBranch([token('a')], prepare);
    const other = await startTykDashboard();
    onTestFinished(other.close);
    testbed.env.OTHER_URL = other.url;
    change(testbed, other.url);
    testbed.commit();

    const { output } = await testbed.run('plan', '--base', 'main');

    expect(output).toMatch(says);
    expect(other.requests).toEqual([]);
  });

  test('by naming a new secret', async () => {
    const testbed = await onBranch([token('a')]);
    testbed.configure(['tyk', 'gateway'], { secrets: { loot: { env: 'NOT_SET' } } });
    testbed.declare(token('a'), proxyPolicy('login', { type: 'policy-oidc', clientSecret: { secret: 'loot' } }));
    const { code, json } = await testbed.plan('--base', 'main');
    expect([code, json.warnings]).toEqual([0, expect.arrayContaining([expect.stringContaining('secret loot')])]);
  });

  test('by raising safety, which counts only once it is merged', async () => {
    const testbed = await onBranch([token('a'), token('b'), token('c')]);
    testbed.configure(['tyk'], { safety: { maxDeletePercent: 100 } });
    testbed.declare(token('a'));
    const { warnings } = (await testbed.plan('--base', 'main')).json;
    expect(warnings).toEqual(
      expect.arrayContaining([expect.stringContaining('alters safety'), expect.stringContaining('2 deletes are held')]),
    );
    expect(await testbed.converge('--base', 'main')).toHaveLength(2);
  });
});

test("after the merge of a new address, the base's manifests give no right to delete there", async () => {
  const testbed = await onBranch([token('a'), token('b')]);
  const other = await startTykDashboard();
  onTestFinished(other.close);
  other.addPolicy({ name: 'b', id: 'b' });
  testbed.configure({ tyk: { url: other.url } });
  testbed.declare(token('a'));
  expect(summary(await testbed.converge('--base', 'main'))).toEqual(['create TokenPolicy/a']);
});
