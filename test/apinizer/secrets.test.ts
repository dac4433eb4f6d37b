import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { proxyPolicy } from '../support/manifests.ts';
import { summary } from '../support/testbed.ts';
import { fieldsOf, oidc, openGateway, SECRETS, script } from './support.ts';

const openOnDisk = (switches = {}) => openGateway(switches, {}, 'file');

function ledgerText({ state }) {
  const files = readdirSync(state, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const read = (path) => (path.endsWith('.gz') ? gunzipSync(readFileSync(path)) : readFileSync(path));
  return files.map(({ parentPath, name }) => read(join(parentPath, name))).join();
}

function expectNoSecret(text, ...secrets) {
  for (const secret of secrets) {
    expect(text).not.toContain(secret);
    for (const plain of [secret, JSON.stringify(secret)])
      expect(text).not.toContain(createHash('sha256').update(plain).digest('hex').slice(0, 16));
  }
}

test.for(['null', 'blank', 'absent', 'exposed'])(
  'a secret that reads back as %s settles and rotates unseen',
  async (secretsOnRead) => {
    const testbed = await openOnDisk({ secretsOnRead });
    testbed.declare(proxyPolicy('login', oidc()));
    const outputs = [await testbed.converge(), testbed.live()[0].description];
    expect(testbed.live()[0].clientSecret).toBe(SECRETS.first);

    testbed.env.BACKEND_SECRET = SECRETS.second;
    outputs.push(await testbed.converge(), testbed.live()[0].description, ledgerText(testbed));
    expect(outputs.at(-3)[0].fields).toMatchObject([{ path: 'policy.clientSecret', after: '(secret backend)' }]);
    expect(testbed.live()[0].clientSecret).toBe(SECRETS.second);

    testbed.loseLedger();
    expect(summary(await testbed.converge())).toEqual(['adopt ProxyPolicy/login']);
    testbed.loseLedger();
    testbed.env.BACKEND_SECRET = SECRETS.first;
    outputs.push(await testbed.converge());
    expect(testbed.live()[0].clientSecret).toBe(SECRETS.first);
    expectNoSecret(JSON.stringify(outputs), SECRETS.first, SECRETS.second);
    // Output is also scrubbed of known secrets, which must not be what saves it here.
    expect(JSON.stringify(outputs)).not.toContain('[redacted]');
  },
);

test('two policies with one secret get different seals', async () => {
  const testbed = await openOnDisk();
  testbed.declare(proxyPolicy('login', oidc(), { proxy: ['Orders', 'Partner API'] }));
  await testbed.converge();
  expect(testbed.live()[0].description).not.toBe(testbed.live({ proxy: 'Partner API' })[1].description);
});

test('an old secret that the server shows, in a script or a field, is concealed', async () => {
  const testbed = await openOnDisk({ secretsOnRead: 'exposed' });
  testbed.apinizer.addPolicy('Orders', { ...oidc({ clientSecret: 'their-old-secret' }), name: 'login' });
  testbed.apinizer.addPolicy('Orders', { ...script('call("their-old-key")'), name: 'call' });
  testbed.declare(proxyPolicy('login', oidc()), proxyPolicy('call', script({ secret: 'other' })));
  const changes = await testbed.converge();
  expect(changes.flatMap(({ fields }) => fields.map(({ before }) => before))).toEqual(['(concealed)', '(concealed)']);
  expectNoSecret(JSON.stringify(changes) + ledgerText(testbed), 'their-old-secret', 'their-old-key', SECRETS.other);
});

test("other people's hidden secret is overwritten only with metadata.adopt", async () => {
  const testbed = await openOnDisk({ secretsOnRead: 'blank' });
  testbed.apinizer.addPolicy('Orders', { ...oidc({ clientSecret: 'theirs' }), name: 'login' });
  testbed.declare(proxyPolicy('login', oidc()));
  const applied = await testbed.apply();
  expect([applied.code, fieldsOf(applied)]).toEqual([3, { 'policy.clientSecret': ['(hidden)', '(secret backend)'] }]);
  testbed.declare(proxyPolicy('login', oidc(), {}, { adopt: true }));
  await testbed.converge();
  expect(testbed.live()[0].clientSecret).toBe(SECRETS.first);
});

test('--reassert writes a secret that was changed in the console', async () => {
  const testbed = await openOnDisk();
  const entry = { authType: 'BASIC', username: 'shop', password: { secret: 'backend' } };
  testbed.declare(proxyPolicy('upstream', { type: 'policy-api-authentication', apiAuthCondExpressionList: [entry] }));
  await testbed.converge();
  testbed.apinizer.editPolicy('Orders', 'upstream', { apiAuthCondExpressionList: [{ ...entry, password: 'theirs' }] });
  expect((await testbed.plan()).json.warnings.join()).toContain('upstream (apiAuthCondExpressionList[0].password)');
  await testbed.converge('--reassert');
  expect(testbed.live()[0].apiAuthCondExpressionList[0].password).toBe(SECRETS.first);
});

const mcpCall = (secrets) =>
  proxyPolicy('tool', { type: 'ai-mcp-call-fixed', mcpServer: { name: 'tools', ...secrets } });

test.for(['with', 'without'])(
  'a secret taken out of a manifest is cleared where a PUT would keep it, %s a ledger',
  async (ledger) => {
    const testbed = await openOnDisk({ omittedSecret: 'kept' });
    testbed.declare(mcpCall({ bearerToken: { secret: 'backend' } }), proxyPolicy('login', oidc()));
    await testbed.converge();
    if (ledger === 'without') testbed.loseLedger();
    testbed.declare(mcpCall({}), proxyPolicy('login', oidc({ clientSecret: undefined })));
    await testbed.converge();
    expect(testbed.live()).toMatchObject([{ mcpServer: { bearerToken: null } }, { clientSecret: null }]);
  },
);

test('a secret that the server flags as unset is written again', async () => {
  const testbed = await openOnDisk();
  testbed.declare(mcpCall({ bearerToken: { secret: 'backend' } }));
  await testbed.converge();
  testbed.apinizer.editPolicy('Orders', 'tool', { mcpServer: { name: 'tools' } });
  await testbed.converge();
  expect(testbed.live()[0].mcpServer.bearerToken).toBe(SECRETS.first);
});
