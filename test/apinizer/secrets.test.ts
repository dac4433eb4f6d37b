import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { summary } from '../support/estate.ts';
import { proxyPolicy } from '../support/manifests.ts';
import { fieldsOf, oidc, openGateway, SECRETS, script } from './support.ts';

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
    const estate = await openGateway({ secretsOnRead });
    estate.declare(proxyPolicy('login', oidc()));
    const outputs = [await estate.converge(), estate.live()[0].description];
    expect(estate.live()[0].clientSecret).toBe(SECRETS.first);

    estate.env.BACKEND_SECRET = SECRETS.second;
    outputs.push(await estate.converge(), estate.live()[0].description, ledgerText(estate));
    expect(outputs.at(-3)[0].fields).toMatchObject([{ path: 'policy.clientSecret', after: '(secret backend)' }]);
    expect(estate.live()[0].clientSecret).toBe(SECRETS.second);

    estate.loseLedger();
    expect(summary(await estate.converge())).toEqual(['adopt ProxyPolicy/login']);
    estate.loseLedger();
    estate.env.BACKEND_SECRET = SECRETS.first;
    outputs.push(await estate.converge());
    expect(estate.live()[0].clientSecret).toBe(SECRETS.first);
    expectNoSecret(JSON.stringify(outputs), SECRETS.first, SECRETS.second);
    // Output is also scrubbed of known secrets, which must not be what saves it here.
    expect(JSON.stringify(outputs)).not.toContain('[redacted]');
  },
);

test('two policies with one secret get different seals', async () => {
  const estate = await openGateway();
  estate.declare(proxyPolicy('login', oidc(), { proxy: ['Orders', 'Partner API'] }));
  await estate.converge();
  expect(estate.live()[0].description).not.toBe(estate.live({ proxy: 'Partner API' })[1].description);
});

test('an old secret that the server shows, in a script or a field, is concealed', async () => {
  const estate = await openGateway({ secretsOnRead: 'exposed' });
  estate.apinizer.addPolicy('Orders', { ...oidc({ clientSecret: 'their-old-secret' }), name: 'login' });
  estate.apinizer.addPolicy('Orders', { ...script('call("their-old-key")'), name: 'call' });
  estate.declare(proxyPolicy('login', oidc()), proxyPolicy('call', script({ secret: 'other' })));
  const changes = await estate.converge();
  expect(changes.flatMap(({ fields }) => fields.map(({ before }) => before))).toEqual(['(concealed)', '(concealed)']);
  expectNoSecret(JSON.stringify(changes) + ledgerText(estate), 'their-old-secret', 'their-old-key', SECRETS.other);
});

test("other people's hidden secret is overwritten only with metadata.adopt", async () => {
  const estate = await openGateway({ secretsOnRead: 'blank' });
  estate.apinizer.addPolicy('Orders', { ...oidc({ clientSecret: 'theirs' }), name: 'login' });
  estate.declare(proxyPolicy('login', oidc()));
  const applied = await estate.apply();
  expect([applied.code, fieldsOf(applied)]).toEqual([3, { 'policy.clientSecret': ['(hidden)', '(secret backend)'] }]);
  estate.declare(proxyPolicy('login', oidc(), {}, { adopt: true }));
  await estate.converge();
  expect(estate.live()[0].clientSecret).toBe(SECRETS.first);
});

test('--reassert writes a secret that was changed in the console', async () => {
  const estate = await openGateway();
  const entry = { authType: 'BASIC', username: 'shop', password: { secret: 'backend' } };
  estate.declare(proxyPolicy('upstream', { type: 'policy-api-authentication', apiAuthCondExpressionList: [entry] }));
  await estate.converge();
  estate.apinizer.editPolicy('Orders', 'upstream', { apiAuthCondExpressionList: [{ ...entry, password: 'theirs' }] });
  expect((await estate.plan()).json.warnings.join()).toContain('upstream (apiAuthCondExpressionList[0].password)');
  await estate.converge('--reassert');
  expect(estate.live()[0].apiAuthCondExpressionList[0].password).toBe(SECRETS.first);
});

const mcpCall = (secrets) =>
  proxyPolicy('tool', { type: 'ai-mcp-call-fixed', mcpServer: { name: 'tools', ...secrets } });

test.for(['with', 'without'])(
  'a secret taken out of a manifest is cleared where a PUT would keep it, %s a ledger',
  async (ledger) => {
    const estate = await openGateway({ omittedSecret: 'kept' });
    estate.declare(mcpCall({ bearerToken: { secret: 'backend' } }), proxyPolicy('login', oidc()));
    await estate.converge();
    if (ledger === 'without') estate.loseLedger();
    estate.declare(mcpCall({}), proxyPolicy('login', oidc({ clientSecret: undefined })));
    await estate.converge();
    expect(estate.live()).toMatchObject([{ mcpServer: { bearerToken: null } }, { clientSecret: null }]);
  },
);

test('a secret that the server flags as unset is written again', async () => {
  const estate = await openGateway();
  estate.declare(mcpCall({ bearerToken: { secret: 'backend' } }));
  await estate.converge();
  estate.apinizer.editPolicy('Orders', 'tool', { mcpServer: { name: 'tools' } });
  await estate.converge();
  expect(estate.live()[0].mcpServer.bearerToken).toBe(SECRETS.first);
});
