import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { eventually, openListener } from '../support/daemon.ts';
import { doorPolicy, manifest, proxyPolicy, schedule, token } from '../support/manifests.ts';
import { serveTestbed } from '../support/served.ts';
import { openTestbed } from '../support/testbed.ts';

const SECRETS = ['planted-card', 'planted-pin', 'planted-key-id', 'planted-password', 'sandbox-card', 'sandbox-pin'];
const NAMES = ['Planted Person', 'Planted Visitor', 'planted-alias', 'planted-user'];
const TARGETS = ['hq', 'tyk', 'gateway'];
const found = (planted, ...texts) => planted.filter((each) => texts.some((text) => text.includes(each)));

const policies = (hours) => [
  schedule('office', { weekly: { daily: `09:00-${hours}:00` } }),
  doorPolicy('staff', { schedule: 'office', userGroups: ['Employees'] }),
  token('gold', { rateLimit: { requests: hours, per: 60 } }),
  proxyPolicy('keys', { type: 'policy-auth-basic', description: `Until ${hours}` }),
  manifest('AccessRule', 'lab', { target: 'hq', door: 'Lab', never: ['Contractors'] }),
  manifest('AccessRule', 'orders', { target: 'tyk', api: 'Orders', never: ['gold'] }).repeat(Number(hours > 17)),
];

/** The planted person breaks the rule, and the edit changes the access of every planted holder. */
async function openPlanted(readHolders = true) {
  const testbed = await openTestbed({ targets: Object.fromEntries(TARGETS.map((name) => [name, { readHolders }])) });
  testbed.declare(policies(17));
  await testbed.converge();
  const secrets = { cardToken: 'planted-card', pinHash: 'planted-pin' };
  testbed.unifi.addUser('Planted Person', { groups: ['Contractors'], policies: ['staff'], ...secrets });
  const visit = { from: '2026-01-01T00:00Z', to: '2030-01-01T00:00Z', doors: ['Lab'], ...secrets };
  testbed.unifi.addVisitor('Planted Visitor', visit);
  const gold = testbed.tyk.policies().find(({ name }) => name === 'gold').id;
  testbed.tyk.addKey({ alias: 'planted-alias', apply_policies: [gold] }, { id: 'planted-key-id-1' });
  testbed.tyk.addKey({ apply_policies: [gold] }, { id: 'planted-key-id-2' });
  testbed.apinizer.addCredential('planted-user', { proxies: ['Orders'], password: 'planted-password' });
  const base = testbed.commit();
  testbed.declare(policies(18));
  testbed.commit();
  return { ...testbed, base };
}

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => readFileSync(join(entry.parentPath, entry.name), 'latin1'));

const accessPages = (daemon) =>
  Promise.all(
    ['', '&target=hq&resource=Lab', '&target=tyk&resource=Orders', '&target=gateway&resource=Orders'].map(
      async (query) => (await daemon.get(`/?view=access${query}`)).body,
    ),
  );

describe("people's names and their secrets", () => {
  it('are in no plan, comment, test, saved plan, history or ledger, and `who` has the names alone', async () => {
    const testbed = await openPlanted();
    const outputOf = async (...args) => (await testbed.run(...args)).output;
    const outputs = [];
    for (const format of ['text', 'json', 'markdown'])
      outputs.push(
        await outputOf('plan', '--base', testbed.base, '--format', format, '--out', join(testbed.root, 'plan')),
      );
    for (const format of ['text', 'json']) outputs.push(await outputOf('test', '--live', '--format', format));
    outputs.push(await outputOf('apply', '--yes'), await outputOf('history', '--format', 'json'));

    expect(outputs[0]).toContain('a person in Contractors may badge into Lab');
    expect(found([...NAMES, ...SECRETS], ...outputs, ...filesIn(testbed.root))).toEqual([]);
    for (const format of ['text', 'json', 'csv'])
      expect(found([...NAMES, ...SECRETS], await outputOf('who', '--format', format))).toEqual(NAMES);
  });

  it("are in none of the daemon's output, but for the names on a dashboard that has a token", async () => {
    const [testbed, slack] = [await openPlanted(), await openListener()];
    Object.assign(testbed.env, { GATEHOUSE_NOTIFY_URL: slack.url, GATEHOUSE_UI_TOKEN: 'a-long-random-value' });
    const daemon = await serveTestbed(testbed, '--log-level', 'debug');
    await daemon.until({ hq: 'held', tyk: 'converged', gateway: 'converged' });
    await eventually(() => slack.texts().join()).toContain('is broken');

    const pages = await accessPages(daemon);
    const routes = await Promise.all(['/', '/v1/status', '/v1/history', '/metrics'].map(daemon.get));

    expect(found([...NAMES, ...SECRETS], ...pages)).toEqual(NAMES);
    const rest = [
      daemon.printed.stderr,
      ...slack.texts(),
      ...routes.map(({ body }) => body),
      ...filesIn(testbed.state),
    ];
    expect(found([...NAMES, ...SECRETS], ...rest)).toEqual([]);
  });

  it.for([
    ['no token', true, ''],
    ['no readHolders', false, 'a-long-random-value'],
  ])('are not on a dashboard with %s', async ([, readHolders, uiToken]) => {
    const testbed = await openPlanted(readHolders);
    testbed.env.GATEHOUSE_UI_TOKEN = uiToken;
    const daemon = await serveTestbed(testbed, '--observe');
    await daemon.until({ hq: 'drifted' });
    const pages = await accessPages(daemon);
    expect(pages[1]).toContain('Employees');
    expect(found([...NAMES, ...SECRETS], ...pages)).toEqual([]);
  });
});

describe('holders are not read', () => {
  const holderReads = ({ unifi, tyk, apinizer }) =>
    [unifi, tyk, apinizer].flatMap(({ requests }) =>
      requests.filter(({ path }) => /users|visitors|keys\b|credentials/.test(path)),
    );

  it('because a pull request turns readHolders on', async () => {
    const testbed = await openTestbed({ targets: ['hq', 'tyk'] });
    const base = testbed.commit();
    testbed.configure({ hq: { readHolders: true }, tyk: { readHolders: true } });
    testbed.declare(token('gold'), doorPolicy('staff', { userGroups: ['Employees'] }));

    await testbed.plan('--base', base);
    expect(holderReads(testbed)).toEqual([]);
    await testbed.plan();
    expect(holderReads(testbed)).not.toEqual([]);
  });

  it('by a plan with no change and no rule', async () => {
    const testbed = await openTestbed({ targets: { hq: { readHolders: true }, tyk: { readHolders: true } } });
    testbed.declare(token('gold'), doorPolicy('staff', { userGroups: ['Employees'] }));
    await testbed.apply();
    testbed.clearLogs();
    expect([(await testbed.plan()).code, holderReads(testbed)]).toEqual([0, []]);
  });
});
