import { mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startTykDashboard } from '../../src/sandbox/index.ts';
import { EXAMPLES, openEstate, summary, TARGETS } from '../support/estate.ts';
import { git } from '../support/git.ts';
import { doorPolicy, proxyPolicy, token } from '../support/manifests.ts';

/** Main is applied, the ledger is gone, and a branch is checked out: as a CI job finds things. */
async function onBranch(manifests, prepare = () => {}) {
  const estate = await openEstate({ targets: ['tyk', 'hq', 'gateway'] });
  estate.declare(manifests);
  prepare(estate);
  estate.commit();
  await estate.converge();
  estate.loseLedger();
  estate.clearLogs();
  estate.git('switch', '--quiet', '--create', 'change');
  return estate;
}

test('removals and renames show and are applied with no ledger', async () => {
  const estate = await onBranch([
    token('a'),
    token('b', { displayName: 'B' }),
    token('kept', {}, { keep: true }),
    doorPolicy('old'),
  ]);
  const ids = [estate.tyk.policy('b')._id, estate.unifi.policy('old').id];
  estate.declare(token('b', { displayName: 'Better' }), doorPolicy('new', {}, { renamedFrom: 'old' }));
  estate.commit();
  const expected = ['update TokenPolicy/b', 'delete TokenPolicy/a', 'update DoorPolicy/new'];

  expect(summary((await estate.plan('--base', 'main')).json.changes)).toEqual(expected);
  expect(summary(await estate.converge('--base', 'main'))).toEqual(expected);
  expect([estate.tyk.policy('Better')._id, estate.unifi.policy('new').id]).toEqual(ids);
});

test('what the change does is told apart from drift that was there before', async () => {
  const estate = await onBranch([token('a'), token('b'), token('c')]);
  for (const name of ['a', 'b']) estate.tyk.editPolicy(name, { hmac_enabled: true });
  estate.declare(token('a'), token('b', { tags: ['new'] }), token('c', { tags: ['new'] }));

  const { changes, accessSummary } = (await estate.plan('--base', 'main')).json;

  expect(changes.map(({ name, origin }) => `${name} ${origin}`)).toEqual(['a drift', 'b both', 'c change']);
  expect(Object.fromEntries(changes[1].fields.map(({ path, drift = false }) => [path, drift]))).toEqual({
    hmac: true,
    tags: false,
  });
  expect(accessSummary[0]).toMatchObject({ name: 'a', drift: true });
  expect((await estate.run('plan', '--base', 'main')).stdout).toMatch(
    /Target tyk: drift that was there before this change\n {2}~ update TokenPolicy\/a/,
  );
});

test("a branch that is behind gets a warning, and main's newer manifests are not shown as deletes", async () => {
  const estate = await onBranch([token('a')]);
  estate.git('switch', '--quiet', 'main');
  estate.write({ 'newer.yaml': token('newer') });
  estate.commit();
  await estate.converge();
  estate.loseLedger();
  estate.git('switch', '--quiet', 'change');

  const { changes, warnings } = (await estate.plan('--base', 'main')).json;

  expect(changes).toEqual([]);
  expect(warnings).toContainEqual(expect.stringContaining('behind its base by 1 commit'));
});

test('a shallow clone that lacks the base is explained', async () => {
  const estate = await onBranch([token('a')]);
  const base = estate.git('rev-parse', 'main');
  estate.commit();
  git(estate.root, 'clone', '--quiet', '--depth', '1', `file://${estate.repo}`, 'shallow');
  const { code, stderr } = await estate.plan('--base', base, '--dir', join(estate.root, 'shallow/policies'));
  expect([code, stderr]).toEqual([1, expect.stringMatching(/shallow clone does not contain the base.*fetch-depth: 0/)]);
});

test('a base with no config gets validation only, and its apply goes ahead', async () => {
  const estate = await openEstate({ targets: ['tyk'] });
  estate.git('init', '--quiet');
  estate.git('commit', '--quiet', '--allow-empty', '--message', 'Start');
  estate.declare(token('a'));
  estate.commit();

  const { code, json } = await estate.plan('--base', 'HEAD~');

  expect([code, json.changes, estate.tyk.requests]).toEqual([0, [], []]);
  expect(json.warnings).toEqual([expect.stringContaining('only validated')]);
  expect((await estate.plan('--base', 'HEAD~', '--fail-on', 'widening')).code).toBe(3);
  expect(summary(await estate.converge('--base', 'HEAD~'))).toEqual(['create TokenPolicy/a']);
});

test('a change to a parameter policy shows in the access summary', async () => {
  const estate = await onBranch([EXAMPLES['parameters.yaml']]);
  estate.declare(
    EXAMPLES['parameters.yaml'].replace('[timeservice, converttime]', '[timeservice, converttime, holidays]'),
  );
  const { code, json } = await estate.plan('--base', 'main', '--fail-on', 'widening');
  expect([code, json.accessSummary]).toMatchObject([
    3,
    [{ kind: 'ParameterPolicy', access: 'widens', text: expect.stringContaining('holidays') }],
  ]);
});

describe('a pull request cannot redirect a token or loosen a guard', () => {
  const urlInFile = (file) => (estate) => {
    mkdirSync(join(estate.repo, 'addresses'));
    writeFileSync(join(estate.dir, file), estate.tyk.url);
    estate.configure({ tyk: { url: { file } } });
  };
  const ignoredUrlFile = (estate) => {
    urlInFile('../addresses/tyk')(estate);
    writeFileSync(join(estate.repo, '.gitignore'), '/addresses/\n');
  };

  test.for([
    ['a new url', undefined, (estate, url) => estate.configure({ tyk: { url } }), /alters the url of the target tyk/],
    [
      'another variable',
      undefined,
      (estate) => estate.configure({ tyk: { url: { env: 'OTHER_URL' } } }),
      /alters the url/,
    ],
    [
      'an edit of the url file',
      urlInFile('tyk.url'),
      (estate, url) => estate.write({ 'tyk.url': url }),
      /alters the url \(in tyk.url\)/,
    ],
    [
      'an edit of a url file outside the directory',
      urlInFile('../addresses/tyk'),
      (estate, url) => estate.write({ '../addresses/tyk': url }),
      /alters the url/,
    ],
    [
      'a new target',
      undefined,
      (estate, url) => estate.configure({ tyk: {}, other: { ...TARGETS.tyk, url } }),
      /other: The target is new/,
    ],
    [
      'committing a url file that was only on the runner',
      ignoredUrlFile,
      (estate, url) => estate.write({ '../addresses/tyk': url, '../.gitignore': '' }),
      /is not a file in commit/,
    ],
    [
      'a link in place of its folder',
      ignoredUrlFile,
      (estate, url) => {
        estate.write({ '../elsewhere/tyk': url });
        rmSync(join(estate.repo, 'addresses'), { recursive: true });
        symlinkSync('elsewhere', join(estate.repo, 'addresses'));
      },
      /is not a file in commit/,
    ],
    [
      'a link in place of the policy directory',
      undefined,
      (estate, url) => {
        estate.configure({ tyk: { url } });
        renameSync(estate.dir, join(estate.repo, 'moved'));
        symlinkSync('moved', estate.dir);
      },
      /only validated/,
    ],
  ])('by %s', async ([, prepare, change, says]) => {
    const estate = await onBranch([token('a')], prepare);
    const other = await startTykDashboard();
    onTestFinished(other.close);
    estate.env.OTHER_URL = other.url;
    change(estate, other.url);
    estate.commit();

    const { output } = await estate.run('plan', '--base', 'main');

    expect(output).toMatch(says);
    expect(other.requests).toEqual([]);
  });

  test('by naming a new secret', async () => {
    const estate = await onBranch([token('a')]);
    estate.configure(['tyk', 'gateway'], { secrets: { loot: { env: 'NOT_SET' } } });
    estate.declare(token('a'), proxyPolicy('login', { type: 'policy-oidc', clientSecret: { secret: 'loot' } }));
    const { code, json } = await estate.plan('--base', 'main');
    expect([code, json.warnings]).toEqual([0, expect.arrayContaining([expect.stringContaining('secret loot')])]);
  });

  test('by raising safety, which counts only once it is merged', async () => {
    const estate = await onBranch([token('a'), token('b'), token('c')]);
    estate.configure(['tyk'], { safety: { maxDeletePercent: 100 } });
    estate.declare(token('a'));
    const { warnings } = (await estate.plan('--base', 'main')).json;
    expect(warnings).toEqual(
      expect.arrayContaining([expect.stringContaining('alters safety'), expect.stringContaining('2 deletes are held')]),
    );
    expect(await estate.converge('--base', 'main')).toHaveLength(2);
  });
});

test("after the merge of a new address, the base's manifests give no right to delete there", async () => {
  const estate = await onBranch([token('a'), token('b')]);
  const other = await startTykDashboard();
  onTestFinished(other.close);
  other.addPolicy({ name: 'b', id: 'b' });
  estate.configure({ tyk: { url: other.url } });
  estate.declare(token('a'));
  expect(summary(await estate.converge('--base', 'main'))).toEqual(['create TokenPolicy/a']);
});
