import { expect, test } from 'vitest';
import { objectsOf } from '../../src/common/json.ts';
import { startApinizer } from '../../src/sandbox/index.ts';
import { caller, forThisTest } from './wire.ts';

const CALL = { proxy: 'Partner API', at: '2027-01-04T10:00Z', ip: '198.51.100.5' };
const BASIC = { type: 'policy-auth-basic', name: 'login' };

test('credentials read without passwords, and grants without their end', async () => {
  const apinizer = await forThisTest(startApinizer());
  const call = caller(`${apinizer.url}/apiops/projects/Shop/credentials/`, {
    authorization: `Bearer ${apinizer.token}`,
  });
  apinizer.grantAccess('example-shop', 'Orders', { expireTime: '2020-01-01T00:00:00Z' });
  expect(objectsOf((await call('GET', '')).body.resultList)[0]).toMatchObject({
    username: 'example-shop',
    password: null,
  });
  expect((await call('GET', 'example-shop/access/')).body.resultList).toEqual([{ name: 'Orders', type: 'API_PROXY' }]);
  expect((await call('GET', 'nobody/access/')).status).toBe(400);
  apinizer.revoke('IDENTITY');
  expect((await call('GET', '')).status).toBe(200);
  apinizer.switches.credentialsRight = 'IDENTITY';
  expect((await call('GET', '')).body.resultMessage).toContain('required permission');
});

test('an authentication policy admits only live credentials with access, once it is deployed', async () => {
  const apinizer = await startApinizer({ listen: false });
  apinizer.addPolicy('Partner API', BASIC, { deploy: false });
  const callers = [undefined, 'example-partner', 'example-shop', 'former-partner', 'expired-pilot'];
  const admitted = (more: object) => callers.filter((credential) => apinizer.mayCall({ ...CALL, credential, ...more }));
  expect(admitted({})).toEqual(['example-partner']);
  expect(admitted({ ip: '203.0.113.1' })).toEqual([]);
  expect(admitted({ environment: 'production' })).toEqual(callers);
  expect(admitted({ environment: 'production', ip: '192.0.2.7' })).toEqual([]);
  apinizer.addProxyGroup('Partners', ['Partner API']);
  apinizer.grantAccess('example-shop', 'Partners', { type: 'API_PROXY_GROUP' });
  apinizer.grantAccess('example-partner', 'Partner API', { expireTime: CALL.at });
  expect(admitted({})).toEqual([]);
  apinizer.switches.groupAccessOpensMembers = true;
  expect(admitted({})).toEqual(['example-shop']);
});

test.each([
  ['10.3.10.*', '10.3.10.9', '10.3.11.9'],
  ['10.3.10.4-18', '10.3.10.18', '10.3.10.19'],
  ['10.0.0.0/8', '10.9.9.9', '11.0.0.0'],
  ['2001:db8::/32', '2001:db8::1', '10.0.0.1'],
])('an allow list of %s, in a group on an endpoint, admits %s and not %s', async (entry, inside, outside) => {
  const apinizer = await startApinizer({ listen: false });
  const endpoint = 'GET /partners';
  apinizer.addPolicy(
    'Partner API',
    { type: 'policy-group', members: [{ type: 'policy-white-ip', ipList: [entry] }] },
    { endpoint },
  );
  expect([inside, outside].map((ip) => apinizer.mayCall({ ...CALL, endpoint, ip }))).toEqual([true, false]);
});
