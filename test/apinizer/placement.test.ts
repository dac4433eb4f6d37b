import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { calendar, proxyPolicy, restriction } from '../support/manifests.ts';
import { propertyRuns } from '../support/sweep.ts';
import { summary } from '../support/testbed.ts';
import { allowList, blockList, DEPLOYS, openGateway, script, throttle } from './support.ts';

const block = (name, spec, metadata) => proxyPolicy(name, blockList('192.0.2.1'), spec, metadata);

describe('order', () => {
  const OURS = ['a', 'b', 'c', 'd'];
  /** Some of our policies, each with an order of its own or with none. */
  const revision = fc
    .tuple(
      fc.subarray(OURS, { minLength: 1 }),
      fc.shuffledSubarray([1, 2, 3, 4, 5, 9], { minLength: 4, maxLength: 4 }),
      fc.array(fc.nat(3), { minLength: 4, maxLength: 4 }),
    )
    .map(([names, orders, dice]) => names.map((name, at) => ({ name, order: dice[at] > 0 ? orders[at] : undefined })));

  /** Fills the positions from the first: with the policy that asks for it, else with the next that asks for none. */
  function expectedList(present, desired) {
    const orderOf = new Map(desired.map(({ name, order }) => [name, order]));
    const names = [
      ...new Set([...present.filter((name) => !OURS.includes(name) || orderOf.has(name)), ...orderOf.keys()]),
    ];
    const floating = names.filter((name) => orderOf.get(name) === undefined);
    const fixed = desired.filter(({ order }) => order).sort((left, right) => left.order - right.order);
    return names.map((_, at) =>
      fixed[0]?.order === at + 1 || floating.length === 0 ? fixed.shift().name : floating.shift(),
    );
  }

  test.for([
    { addOrder: 'literal', updateOrder: 'sizeBefore' },
    { addOrder: 'literal', updateOrder: 'sizeAfter', namelessReads: true },
    { addOrder: 'exact', updateOrder: 'sizeBefore' },
    { addOrder: 'exact', updateOrder: 'sizeAfter' },
  ])("is exact around other people's policies with %j", async (switches) => {
    const testbed = await openGateway(switches, { environments: ['production'] });
    const property = fc.asyncProperty(
      fc.nat(3),
      fc.array(revision, { minLength: 2, maxLength: 2 }),
      async (foreign, revisions) => {
        testbed.reset();
        for (let at = 0; at < foreign; at++)
          testbed.apinizer.addPolicy('Orders', { ...script(), name: `theirs-${at}` });
        for (const desired of revisions) {
          const expected = expectedList(testbed.draftNames(), desired);
          testbed.declare(desired.map(({ name, order }) => block(name, { order })));
          await testbed.converge();
          expect(testbed.liveNames()).toEqual(expected);
        }
        expect(testbed.takeWrites().filter((write) => write.includes('theirs'))).toEqual([]);
      },
    );
    await fc.assert(property, propertyRuns(5));
  });

  test('is healed when somebody puts a policy ahead of ours, and only then', async () => {
    const testbed = await openGateway();
    testbed.declare(block('first', { order: 1 }), block('anywhere'));
    await testbed.converge();
    testbed.apinizer.addPolicy('Orders', { ...script(), name: 'x' }, { order: 2 });
    expect(await testbed.converge()).toEqual([]);
    testbed.apinizer.addPolicy('Orders', { ...script(), name: 'y' }, { order: 1 });
    expect((await testbed.converge())[0].fields).toEqual([{ path: 'order', before: 2, after: 1 }]);
    expect(testbed.liveNames()).toEqual(['first', 'y', 'x', 'anywhere']);
  });

  test('leaves no spacer behind after a reconcile that could not remove it', async () => {
    const testbed = await openGateway({ updateOrder: 'sizeAfter' });
    testbed.apinizer.addPolicy('Orders', { ...script(), name: 'theirs' });
    testbed.declare(block('ours', { order: 1 }));
    testbed.apinizer.intercept = ({ request }) =>
      request.method === 'DELETE' ? { status: 400, body: { status: 'FAILURE', resultMessage: 'Not now' } } : undefined;
    expect((await testbed.apply()).code).toBe(1);
    expect([testbed.draftNames(), testbed.liveNames()]).toEqual([['ours', 'theirs', 'ours--spacer'], ['theirs']]);
    testbed.apinizer.intercept = undefined;
    await testbed.converge();
    expect(testbed.liveNames()).toEqual(['ours', 'theirs']);
  });
});

describe.for(['moves', 'refused', 'copies', 'staysPut'])('where a PUT to another list %s', (putToOtherList) => {
  const PLACES = [
    {},
    { pipeline: 'response' },
    { endpoint: 'GET /orders' },
    { endpoint: 'POST /orders', pipeline: 'error' },
  ];

  test.for([{}, { namelessReads: true, listShape: 'B', updateOrder: 'sizeAfter' }])(
    'a policy moves, to its order, with %j',
    async (switches) => {
      const testbed = await openGateway({ putToOtherList, ...switches });
      for (const [at, place] of PLACES.entries())
        testbed.apinizer.addPolicy('Orders', { ...script(), name: `theirs-${at}` }, place);
      for (const place of [...PLACES, PLACES[0]]) {
        testbed.declare(proxyPolicy('limit', throttle(5), { ...place, order: 1 }));
        await testbed.converge();
        expect(PLACES.map(testbed.liveNames)).toEqual(
          PLACES.map((each, at) => [...(each === place ? ['limit'] : []), `theirs-${at}`]),
        );
      }
    },
  );

  test('an adopted policy that we have never written moves too', async () => {
    const testbed = await openGateway({ putToOtherList });
    testbed.apinizer.addPolicy('Orders', { ...throttle(5), name: 'limit' });
    testbed.declare(proxyPolicy('limit', throttle(5), PLACES[1]));
    expect((await testbed.converge())[0].notes).toContain('The move may start its counters again.');
    expect(PLACES.map(testbed.liveNames)).toEqual([[], ['limit'], [], []]);
  });
});

describe('a replace', () => {
  test('is what a changed type needs, and is deployed once', async () => {
    const testbed = await openGateway();
    testbed.declare(proxyPolicy('gate', throttle(5)));
    await testbed.converge();
    testbed.takeWrites();
    testbed.declare(proxyPolicy('gate', allowList('192.0.2.1')));
    const changes = await testbed.converge();
    expect(summary(changes)).toEqual(['replace ProxyPolicy/gate', ...DEPLOYS]);
    expect(changes[0].notes.join()).toMatch(/cannot change a policy's type.*counters probably start again/);
    expect(testbed.takeWrites()).toEqual(['DELETE gate', 'POST gate', 'POST staging', 'POST production']);
  });

  test('is what a changed name needs, and keeps the place of a policy with no order', async () => {
    const testbed = await openGateway();
    testbed.declare(block('old'));
    await testbed.converge();
    testbed.apinizer.addPolicy('Orders', { ...script(), name: 'theirs' });
    testbed.declare(block('new', {}, { renamedFrom: 'old' }));
    expect((await testbed.converge())[0]).toMatchObject({ action: 'replace', access: 'none' });
    expect(testbed.liveNames()).toEqual(['new', 'theirs']);
  });

  test('is not needed for a name in another case', async () => {
    const testbed = await openGateway({ nameCase: 'exact' });
    testbed.declare(block('gate'));
    await testbed.converge();
    testbed.declare(proxyPolicy('gate', blockList('192.0.2.2'), { displayName: 'GATE' }));
    expect(summary(await testbed.converge())[0]).toBe('update ProxyPolicy/gate');
    expect(testbed.live()).toMatchObject([{ name: 'gate', ipList: ['192.0.2.2'] }]);
  });

  test("of other people's policy needs metadata.adopt", async () => {
    const testbed = await openGateway();
    testbed.apinizer.addPolicy('Orders', { ...script(), name: 'gate' });
    testbed.declare(block('gate'));
    expect([(await testbed.apply()).code, testbed.writes()]).toEqual([3, []]);
    testbed.declare(block('gate', {}, { adopt: true }));
    await testbed.converge();
    expect(testbed.live()).toMatchObject([blockList('192.0.2.1')]);
  });

  test('is not planned because of a namesake of another type', async () => {
    const testbed = await openGateway({ nameScope: 'list' });
    testbed.declare(block('gate', { pipeline: 'response' }));
    await testbed.converge();
    testbed.apinizer.addPolicy('Orders', { ...script(), name: 'gate' });
    expect(await testbed.converge()).toEqual([]);
  });
});

test('a manifest for several proxies changes and deploys only those that need it', async () => {
  const testbed = await openGateway();
  testbed.declare(restriction('hours', { proxy: ['Orders', 'Partner API'] }));
  const created = await testbed.converge();
  expect(created.filter(({ action }) => action === 'create').map(({ scope }) => scope)).toEqual([
    'Orders',
    'Partner API',
  ]);
  testbed.declare(restriction('hours', { proxy: ['Partner API'] }));
  expect(summary(await testbed.converge())).toEqual(['delete TimeRestriction/hours', ...DEPLOYS]);
  expect([testbed.liveNames(), testbed.liveNames({ proxy: 'Partner API' })]).toEqual([
    [],
    ['blocked-addresses', 'hours'],
  ]);
});

test.for([{}, { namelessReads: true, hiddenLists: 'absent' }])(
  'a companion comes, follows and goes with its manifest, with %j',
  async (switches) => {
    const testbed = await openGateway(switches);
    const office = calendar('office', { holidays: [{ name: 'Audit', date: '2027-03-09' }] });
    const step = async (now, ...manifests) => {
      testbed.env.GATEHOUSE_NOW = now;
      testbed.declare(office, ...manifests);
      return [summary(await testbed.converge())[0], testbed.liveNames()];
    };
    const hours = restriction('hours', { calendar: 'office' });
    const renamed = restriction('open', { calendar: 'office' }, { renamedFrom: 'hours' });
    expect(await step('2026-04-12T09:00Z', hours)).toEqual(['create TimeRestriction/hours', ['hours']]);
    expect(await step('2026-04-13T09:00Z', hours)).toEqual([
      'update TimeRestriction/hours',
      ['hours', 'hours--holidays'],
    ]);
    expect(await step('2027-03-09T09:00Z', renamed)).toEqual([
      'replace TimeRestriction/open',
      ['open', 'open--holidays'],
    ]);
    expect(await step('2027-03-09T09:00Z', block('other'))).toEqual([expect.any(String), ['other']]);
    expect(await step('2027-03-09T09:00Z', block('other'), hours)).toEqual([
      'create TimeRestriction/hours',
      ['other', 'hours', 'hours--holidays'],
    ]);
    expect(await step('2027-03-10T09:00Z', block('other'), hours)).toEqual([
      'update TimeRestriction/hours',
      ['other', 'hours'],
    ]);
  },
);
