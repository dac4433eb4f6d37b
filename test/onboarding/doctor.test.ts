import { expect, it } from 'vitest';
import { serve } from '../http/servers.ts';
import { openTestbed } from '../support/testbed.ts';
import { makeCertificate } from '../support/tls.ts';

const PREFIXES = { gateway: 'APINIZER', tyk: 'TYK', edge: 'TYK_GATEWAY', hq: 'UNIFI' };

async function examine(testbed, ...args) {
  const { code, json, output } = await testbed.run('doctor', '--format', 'json', ...args);
  const faults = json.checks.filter(({ status }) => status !== 'ok');
  return {
    code,
    output,
    checks: json.checks,
    faults: faults.map((each) => `${each.target} ${each.check}: ${each.status}`),
  };
}

const onEveryTarget = (verdict) => Object.keys(PREFIXES).map((target) => `${target} ${verdict}`);
const setAll = (testbed, suffix, value) => {
  for (const prefix of Object.values(PREFIXES)) testbed.env[`${prefix}_${suffix}`] = value;
};

it('passes all four types, writes nothing, and minds no faulty manifest', async () => {
  const testbed = await openTestbed();
  testbed.declare('kind: [');
  const { code, faults, checks } = await examine(testbed);
  expect([code, faults, testbed.writes()]).toEqual([0, [], []]);
  expect(checks.filter(({ check }) => check === 'token')).toHaveLength(4);
  expect((await testbed.run('doctor', '--target', 'hq')).stdout).toMatch(
    /^hq \(unifi-access\)\n.*ok +view:space: 3 doors/s,
  );
});

it('blames a wrong token, and does not show it', async () => {
  const testbed = await openTestbed();
  setAll(testbed, 'TOKEN', 'not-the-right-token');
  const { code, faults, output } = await examine(testbed);
  expect([code, faults]).toEqual([1, onEveryTarget('token: failed')]);
  expect(output).not.toContain('not-the-right-token');
});

it('blames the address when a web page answers, and when nothing does', async () => {
  const testbed = await openTestbed();
  const page = await serve((_, response) => response.writeHead(404).end('<html>Not found'));
  setAll(testbed, 'URL', page.url);
  expect((await examine(testbed)).faults).toEqual(onEveryTarget('address: failed'));
  page.close();
  const { faults, output } = await examine(testbed);
  expect(faults).toEqual(onEveryTarget('address: failed'));
  expect(output).toContain('ECONNREFUSED');
});

it.each([
  ['apinizer', 'VIEW', 'gateway', 'API_MANAGEMENT with VIEW: failed'],
  ['tyk', 'policies:read', 'tyk', 'policies: read: failed'],
  ['tyk', 'apis:read', 'tyk', 'apis: read: failed'],
  ['unifi', 'view:policy', 'hq', 'view:policy: failed'],
  ['unifi', 'view:space', 'hq', 'view:space: failed'],
  ['unifi', 'view:user', 'hq', 'view:user: warning'],
])('names the missing right %s %s', async (vendor, right, target, verdict) => {
  const testbed = await openTestbed({ targets: [target] });
  testbed[vendor].revoke(right);
  const { code, faults } = await examine(testbed);
  expect([code, faults[0]]).toEqual([verdict.endsWith('failed') ? 1 : 0, `${target} ${verdict}`]);
});

it('names an unset variable and a misspelt environment, and checks the other targets', async () => {
  const testbed = await openTestbed({ targets: { gateway: { environments: ['stagin'] }, tyk: {}, hq: {} } });
  testbed.env.TYK_TOKEN = undefined;
  const { faults, output } = await examine(testbed);
  expect(faults).toEqual(['gateway environments: failed', 'tyk settings: failed']);
  expect(output).toMatch(/Did you mean \\"staging.*TYK_TOKEN is not set/s);
});

it('shows the fingerprint to pin, and passes once it is pinned', async () => {
  const certificate = makeCertificate();
  const testbed = await openTestbed({ tls: certificate });
  const configure = (tls) =>
    testbed.configure(Object.fromEntries(Object.keys(PREFIXES).map((name) => [name, { tls }])));
  const untrusted = await examine(testbed);
  expect(untrusted.faults).toEqual(onEveryTarget('certificate: failed'));
  expect(untrusted.output).toContain(certificate.fingerprint);
  configure({ insecure: true });
  const insecure = await examine(testbed);
  expect([insecure.code, insecure.faults]).toEqual([0, onEveryTarget('certificate: warning')]);
  configure({ fingerprint: /fingerprint: ([0-9A-F:]+)/.exec(insecure.output)[1] });
  expect((await examine(testbed)).faults).toEqual([]);
});

it('says that the environments were not checked where Apinizer has no list of them', async () => {
  const testbed = await openTestbed();
  testbed.apinizer.intercept = ({ request }) =>
    request.path.endsWith('/environments/') ? { status: 404, body: '' } : undefined;
  const { code, output } = await examine(testbed, '--target', 'gateway');
  expect([code, output]).toEqual([0, expect.stringContaining('not checked')]);
});
