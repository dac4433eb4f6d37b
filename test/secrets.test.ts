import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { proxyPolicy, token } from './support/manifests.ts';
import { sampleOf } from './support/sweep.ts';
import { openTestbed } from './support/testbed.ts';

// These run the command as a process of its own: one that has never read an old secret cannot redact it by value.

const planted = (what, generation) => `planted/${what}+"${generation}" 5f3a9c`;

const withSecrets = [
  proxyPolicy('login', { type: 'policy-ws-security-username', username: 'shop', password: { secret: 'password' } }),
  proxyPolicy('call', { type: 'policy-api-call', headers: [{ name: 'X-Partner', value: { secret: 'header' } }] }),
  token('gold'),
];

function spellings(secret) {
  const hashes = ['md5', 'sha1', 'sha256'].map((algorithm) =>
    createHash(algorithm).update(secret).digest('hex').slice(0, 12),
  );
  return [
    secret,
    JSON.stringify(secret).slice(1, -1),
    encodeURIComponent(secret),
    Buffer.from(secret).toString('base64'),
    ...hashes,
  ];
}

function contentsBelow(folder) {
  const paths = readdirSync(folder, { recursive: true }).map((name) => join(folder, name));
  const files = paths.filter((path) => statSync(path).isFile()).map((path) => readFileSync(path));
  return files.map((bytes) => String(bytes[0] === 0x1f ? gunzipSync(bytes) : bytes));
}

async function plantedTestbed(switches) {
  const secrets = { password: { env: 'PASSWORD' }, header: { file: '../../header.txt' } };
  const testbed = await openTestbed({
    targets: ['gateway', 'tyk'],
    config: { secrets, safety: { maxDeletePercent: 100 } },
    switches,
  });
  const [all, outputs] = [[], []];
  return Object.assign(testbed, {
    plant(generation) {
      const [password, header, apinizerToken, tykToken] = ['password', 'header', 'apinizer', 'tyk'].map((what) =>
        planted(what, generation),
      );
      testbed.env.PASSWORD = password;
      writeFileSync(join(testbed.root, 'header.txt'), `${header}\n`);
      testbed.apinizer.token = apinizerToken.replaceAll(' ', '');
      testbed.tyk.token = tykToken;
      all.push(password, header, testbed.apinizer.token, tykToken);
    },
    async command(...args) {
      const result = await testbed.start(...args).done;
      outputs.push(result.output);
      return result;
    },
    expectNoLeak() {
      const descriptions = testbed.apinizer.writes().map(({ body }) => body?.policy?.description ?? '');
      const everything = [
        ...outputs,
        ...contentsBelow(testbed.state),
        ...contentsBelow(testbed.repo),
        ...descriptions,
      ].join('\n');
      expect(all.flatMap(spellings).filter((spelling) => everything.includes(spelling))).toEqual([]);
      expect(everything).not.toContain('5f3a9c');
    },
  });
}

test.for(sampleOf(['exposed', 'null'], 1))(
  'secrets are set, rotated and removed unseen, on a server that reads them back %s',
  async (secretsOnRead) => {
    const testbed = await plantedTestbed({ apinizer: { secretsOnRead } });
    const stored = () =>
      testbed.apinizer
        .policies('Orders', { environment: 'production' })
        .map(({ password, headers }) => password ?? headers[0].value);
    testbed.plant(1);
    testbed.declare(withSecrets);
    expect((await testbed.command('apply', '--yes')).code).toBe(0);
    expect(stored()).toEqual([planted('password', 1), planted('header', 1)]);

    testbed.plant(2);
    const plan = await testbed.command('plan', '--format', 'json', '--out', 'saved.json');
    expect(plan.json.changes.flatMap(({ fields }) => fields.map(({ path }) => path))).toEqual([
      'policy.password',
      'policy.headers',
    ]);
    await testbed.command('plan', '--format', 'markdown');
    expect((await testbed.command('apply', 'saved.json')).code).toBe(0);
    expect(stored()).toEqual([planted('password', 2), planted('header', 2)]);
    expect((await testbed.command('plan', '--detailed-exitcode')).code).toBe(0);

    testbed.plant(3);
    expect((await testbed.command('run', '--once', '--log-level', 'debug')).code).toBe(0);
    await testbed.command('import', '--target', 'gateway', '--out', 'imported');
    testbed.declare(token('gold'));
    expect((await testbed.command('apply', '--yes')).code).toBe(0);
    expect(stored()).toEqual([]);
    expect((await testbed.command('history')).stdout).toContain('delete ProxyPolicy/login');
    testbed.expectNoLeak();
  },
);

test('an old secret stays unseen when the ledger is lost and the manifest no longer names it', async () => {
  const testbed = await plantedTestbed({ apinizer: { secretsOnRead: 'exposed' } });
  testbed.plant(1);
  testbed.declare(withSecrets);
  await testbed.command('apply', '--yes');
  testbed.loseLedger();

  testbed.declare(proxyPolicy('call', { type: 'policy-api-call', headers: [{ name: 'X-Partner', value: 'public' }] }));
  const { code, stdout } = await testbed.command('apply', '--yes');

  expect([code, stdout]).toEqual([0, expect.stringContaining('(concealed)')]);
  testbed.expectNoLeak();
});

test('a vendor that echoes the request in its refusal does not get it printed', async () => {
  const testbed = await plantedTestbed();
  testbed.plant(1);
  testbed.declare(withSecrets);
  testbed.apinizer.intercept = ({ request }) =>
    request.isWrite
      ? {
          status: 400,
          body: {
            status: 'FAILURE',
            resultMessage: `${testbed.apinizer.token} sent ${JSON.stringify(request.body.policy)}`,
          },
        }
      : undefined;

  const { code, stdout } = await testbed.command('apply', '--yes');
  await testbed.command('history');

  expect([code, stdout]).toEqual([1, expect.stringContaining('[redacted] sent')]);
  testbed.expectNoLeak();
});

test('a secret that the config does not list, or a password written out, is refused', async () => {
  const testbed = await plantedTestbed();
  testbed.declare(
    proxyPolicy('a', { type: 'policy-oidc', clientSecret: { secret: 'pasword' } }),
    proxyPolicy('b', { type: 'policy-oidc', clientSecret: 'written-out-5f3a9c' }),
  );
  const { code, output } = await testbed.run('validate');
  expect(code).toBe(1);
  expect(output).toMatch(/manifests.yaml:12:\d+: There is no secret "pasword". Did you mean "password"\?/);
  expect(output).toMatch(/manifests.yaml:23:\d+: This is a secret, and must not be in Git/);
  expect(output).not.toContain('5f3a9c');
});
