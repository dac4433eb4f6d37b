import fc from 'fast-check';
import { expect, test } from 'vitest';
import { allowList, blockList, dailyHours, openGateway } from '../apinizer/support.ts';
import { calendar, manifest, proxyPolicy, restriction } from '../support/manifests.ts';
import { propertyRuns } from '../support/sweep.ts';
import { NOW } from '../support/testbed.ts';

// Random projects, with the simulator's own decisions as the oracle.

const PROXIES = ['Orders', 'Partner API'];
const HOUR = 3_600_000;
/** All hours here start and end on a multiple of three, so these stand for every second of a week and a day. */
const MOMENTS = Array.from({ length: 8 * 8 }, (_, step) => Date.parse(NOW) + step * 3 * HOUR);
/** One from each region that the lists tell apart. */
const ADDRESSES = ['10.0.0.1', '10.0.0.2', '10.9.9.9', '192.0.2.1', '203.0.113.1'];

const entries = fc.subarray(['10.0.0.1', '10.0.0.0/30', '10.0.0.0/8', '192.0.2.0/24'], { minLength: 1, maxLength: 2 });
const lists = fc.tuple(fc.constantFrom(allowList, blockList), entries).map(([list, each]) => list(...each));
const authentication = fc.constantFrom(
  { type: 'policy-auth-basic' },
  { type: 'policy-auth-jwt' },
  { type: 'policy-auth-mtls', validateACLForIssuer: false },
);
const active = fc.constantFrom(true, true, true, false);
const weekly = fc.constantFrom({ daily: '06:00-21:00' }, { 'mon-fri': '09:00-18:00' }, { sat: '21:00-03:00' });
const proxy = fc.constantFrom('Orders', 'Orders', 'Partner API');
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 3 });

const ours = fc.record({
  hours: maybe(fc.record({ proxy, active, weekly, action: fc.constantFrom('allow', 'allow', 'restrict') })),
  more: maybe(fc.record({ proxy: fc.constant(PROXIES), active, weekly, action: fc.constant('restrict') })),
  list: maybe(fc.record({ proxy, active, policy: lists })),
  login: fc.option(fc.record({ proxy, active, policy: authentication }), { nil: undefined, freq: 2 }),
});
const projects = fc.record({
  theirs: fc.array(
    fc.record({
      proxy,
      active,
      policy: fc.oneof(lists, authentication, fc.constantFrom(dailyHours(6, 15), dailyHours(12, 21))),
    }),
    { maxLength: 2 },
  ),
  credentials: fc.array(
    fc.record({
      proxies: fc.subarray(PROXIES),
      enabled: active,
      ipList: fc.constantFrom([], [], ['10.0.0.0/30']),
      expireDate: fc.constantFrom(null, null, '2025-01-01T00:00:00.000Z', '2028-01-01T00:00:00.000Z'),
    }),
    { minLength: 1, maxLength: 3 },
  ),
  before: ours,
  other: ours,
  changed: fc.subarray(['hours', 'more', 'list', 'login'], { minLength: 1 }),
  rule: fc.record({
    proxy,
    mode: fc.constantFrom('never', 'always'),
    when: fc.constantFrom(undefined, 'during', 'outside'),
  }),
  at: fc.constantFrom(...MOMENTS),
});

const OFFICE = calendar('office', { timeZone: 'UTC' });
const ANCHOR = proxyPolicy('anchor', blockList('198.51.100.1'), { pipeline: 'error' });

function manifestsOf(policies) {
  const declared = Object.entries(policies).flatMap(([name, spec]) => {
    if (!spec) return [];
    return spec.policy
      ? proxyPolicy(name, { ...spec.policy, active: spec.active }, { proxy: spec.proxy })
      : restriction(name, spec);
  });
  return [OFFICE, ANCHOR, ...declared];
}

function ruleApplies({ when }, at) {
  const time = new Date(at);
  const inOffice = time.getUTCDay() % 6 !== 0 && time.getUTCHours() >= 9 && time.getUTCHours() < 18;
  return when === undefined || inOffice === (when === 'during');
}

/** For each proxy and caller, the calls that the draft or an environment lets through, as "moment address". */
function decisions({ apinizer }, callers, environment) {
  return PROXIES.flatMap((proxy) => {
    const asks = apinizer
      .policies(proxy, { environment })
      .some(({ type, active }) => active !== false && type.startsWith('policy-auth-'));
    const passes = (credential, at, ip) => apinizer.mayCall({ proxy, credential, at, ip, environment });
    return [undefined, ...callers].map((credential) => ({
      proxy,
      holder: credential ?? 'anyone',
      // On an open proxy, anyone speaks for the credentials.
      isListed: !credential || asks,
      calls: new Set(
        MOMENTS.flatMap((at) => ADDRESSES.filter((ip) => passes(credential, at, ip)).map((ip) => `${at} ${ip}`)),
      ),
    }));
  });
}

const getsInAt = ({ calls }, at) => ADDRESSES.some((ip) => calls.has(`${at} ${ip}`));
const hasMore = (one, other) => [...one.calls].some((call) => !other.calls.has(call));
const anyoneOn = (truth, proxy) => truth.find((each) => each.proxy === proxy && each.holder === 'anyone');
const breaksAt = (truth, rule, at) =>
  ruleApplies(rule, at) && getsInAt(anyoneOn(truth, rule.proxy), at) === (rule.mode === 'never');

function expectGrants({ json }, truth, isExact, at) {
  const expected = truth
    .filter((each) => each.isListed && (at === undefined ? each.calls.size > 0 : getsInAt(each, at)))
    .map(({ proxy, holder }) => `${holder} on ${proxy}`);
  const named = (grants) => grants.map(({ holder, resource }) => `${holder.name} on ${resource.name}`).sort();
  const isSure = ({ unsure, limits = [] }) => !unsure && !limits.some((limit) => limit.includes('country'));
  expect(named(json.grants)).toEqual(expect.arrayContaining(expected));
  expect(named(isExact ? json.grants : json.grants.filter(isSure))).toEqual(expected.sort());
}

function expectImpact({ impact }, before, after, isExact, seen) {
  for (const proxy of PROXIES) {
    const said = impact.filter(({ resource }) => resource.name === proxy);
    const [was, is] = [anyoneOn(before, proxy), anyoneOn(after, proxy)];
    const [gains, loses] = [hasMore(is, was), hasMore(was, is)];
    const real = gains ? (loses ? 'mixed' : 'widens') : loses ? 'narrows' : 'none';
    const told = said.find(({ holder }) => holder.type === 'anyone')?.access ?? 'none';
    if (isExact) expect(told, JSON.stringify(said)).toBe(real);
    seen.add(real);
    const pairs = after.map((each, at) => [before[at], each]).filter(([each]) => each.proxy === proxy);
    const saysSo = (access) => said.some((each) => [access, 'mixed'].includes(each.access));
    if (pairs.some(([old, fresh]) => hasMore(fresh, old))) expect(saysSo('widens'), JSON.stringify(said)).toBe(true);
    if (pairs.some(([old, fresh]) => hasMore(old, fresh))) expect(saysSo('narrows'), JSON.stringify(said)).toBe(true);
  }
}

test('who, impact and rules agree with the simulator', { timeout: 3_600_000 }, async () => {
  const testbed = await openGateway({}, { environments: ['production'], readHolders: true });
  const { apinizer } = testbed;
  const who = (...args) => testbed.run('who', '--format', 'json', ...args);
  const seen = new Set();

  const property = fc.asyncProperty(projects, async ({ theirs, credentials, before, other, changed, rule, at }) => {
    testbed.reset();
    apinizer.addProxy('Partner API');
    apinizer.state.projects.get('Shop').credentials.clear();
    const callers = credentials.map((seed, index) => apinizer.addCredential(`caller-${index}`, seed).username);
    for (const [index, { proxy, active, policy }] of theirs.entries())
      apinizer.addPolicy(proxy, { ...policy, active, name: `theirs-${index}` });
    // The simulator knows of no countries, so it refuses what somebody else's allow list might admit.
    const isExact = !theirs.some(({ policy }) => policy.type === 'policy-white-ip');
    const whoAt = () => who('--at', new Date(at).toISOString());
    const applyAll = async (manifests) => {
      testbed.declare(manifests);
      const { code, output } = await testbed.apply();
      expect(code, output).toBe(0);
      return decisions(testbed, callers, 'production');
    };

    const was = await applyAll(manifestsOf(before));
    expectGrants(await who(), was, isExact);
    expectGrants(await whoAt(), was, isExact, at);

    const after = manifestsOf({ ...before, ...Object.fromEntries(changed.map((name) => [name, other[name]])) });
    testbed.declare(after);
    const [planned, plan] = [await who('--planned'), await testbed.plan()];

    const spec = { target: 'gateway', proxy: rule.proxy, [rule.mode]: ['anyone'] };
    testbed.declare(after, manifest('AccessRule', 'rule', rule.when ? { ...spec, [rule.when]: 'office' } : spec));
    const [{ status, counterexample }] = (await testbed.run('test', '--live', '--format', 'json')).json.rules;
    if (isExact || status !== 'undecided')
      expect(status).toBe(MOMENTS.some((each) => breaksAt(was, rule, each)) ? 'broken' : 'holds');
    if (status === 'broken') expect(breaksAt(was, rule, Date.parse(counterexample.at))).toBe(true);
    const [promised, guarded] = [await who('--planned'), await testbed.apply()];
    const newlyBreaks = (truth) => MOMENTS.some((each) => breaksAt(truth, rule, each) && !breaksAt(was, rule, each));
    // A proxy with a held change is not deployed, so only its draft shows the changes that went ahead.
    const partly = decisions(testbed, callers, guarded.code === 0 ? 'production' : undefined);
    expectGrants(promised, partly, isExact);
    if (isExact || status !== 'undecided') expect(newlyBreaks(partly), guarded.output).toBe(false);

    const is = guarded.code === 0 ? partly : await applyAll(after);
    if (isExact) expect(guarded.code, guarded.output).toBe(newlyBreaks(is) ? 3 : 0);
    expectGrants(planned, is, isExact);
    expectGrants(await whoAt(), is, isExact, at);
    expectImpact(plan.json, was, is, isExact, seen);
    seen.add(status).add(guarded.code);
  });
  await fc.assert(property, propertyRuns(100, { sample: 10 }));
  expect([...seen]).toEqual(expect.arrayContaining(['widens', 'narrows', 'none', 'holds', 'broken', 0, 3]));
});
