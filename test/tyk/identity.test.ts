import { describe, expect, test } from 'vitest';
import { summary } from '../support/testbed.ts';
import { openTyk, SERVERS } from './support.ts';

const idsOf = ({ _id, id }) => [_id, id];

describe.for(SERVERS)('on the %s', (which) => {
  test('a policy is matched by the ledger, then its id, then its name', async () => {
    const { testbed, server, policy, put } = await openTyk(which);
    const rates = () => ['one', 'two'].map((id) => server.policy(id).rate);
    const rated = (requests, spec) => policy('gold', { rateLimit: { requests, per: 1 }, ...spec });
    server.addPolicy({ id: 'one', name: 'gold' });
    await put(rated(1));
    expect(server.policy('one').rate).toBe(1);

    server.editPolicy('one', { name: 'renamed by hand' });
    server.addPolicy({ id: 'two', name: 'Gold plan' });
    await put(rated(2));
    expect(rates()).toEqual([2, 0]);

    testbed.loseLedger();
    await put(rated(3, { id: 'two', displayName: 'Gold plan' }));
    expect(rates()).toEqual([2, 3]);
  });

  test('an id outranks a name that another policy has', async () => {
    const { server, policy, put } = await openTyk(which, {
      switches: which === 'Dashboard' ? { nameCheck: 'none' } : {},
    });
    for (const id of ['one', 'two']) server.addPolicy({ id, name: 'gold' });
    await put(policy('gold', { id: 'two', tags: ['ours'] }));
    expect(['one', 'two'].map((id) => server.policy(id).tags ?? [])).toEqual([[], ['ours']]);
  });

  test('equal names are an error until vendorId picks one', async () => {
    const { server, policy, put, refusal } = await openTyk(which);
    const [, second] = ['one', 'two'].map((id) => server.addPolicy({ id, name: 'gold' }));
    expect(await refusal(policy('gold'))).toContain('Set metadata.vendorId');
    const changes = await put(policy('gold', { access: null }, { vendorId: second._id || second.id }));
    expect(changes).toEqual(['adopt TokenPolicy/gold']);
  });

  test('a rename is one PUT and keeps the ids, with or without a ledger', async () => {
    const { testbed, server, policy, put } = await openTyk(which);
    await put(policy('gold'));
    const ids = idsOf(server.policy('gold'));
    await put(policy('gilt', {}, { renamedFrom: 'gold' }));
    testbed.loseLedger();
    await put(policy('amber', {}, { renamedFrom: 'gilt' }));
    expect(server.writes().flatMap(({ method }) => (method === 'GET' ? [] : method))).toEqual(['PUT']);
    expect(idsOf(server.policy('amber'))).toEqual(ids);
  });

  test('a changed id is a replacement that counts as a delete, and the new policy comes first', async () => {
    const { testbed, server, target, policy, put } = await openTyk(which);
    testbed.configure([target], { safety: { maxDeletes: 0 } });
    await put(policy('gold'));
    testbed.declare(policy('gold', { id: 'gold-2' }));
    testbed.clearLogs();
    const held = await testbed.apply();
    expect([held.code, summary(held.json.changes), testbed.writes()]).toEqual([
      3,
      ['replace TokenPolicy/gold: held'],
      [],
    ]);
    expect(held.json.changes[0].notes).toEqual(['Its id changes, so every key that holds "gold" loses the policy.']);

    const loadedAtDelete = [];
    server.intercept = ({ phase, request }) => {
      if (phase === 'before' && request.method === 'DELETE') loadedAtDelete.push(server.policy('gold-2').name);
    };
    await testbed.converge('--allow-deletes', '1');
    expect([loadedAtDelete, server.policies().map(({ id }) => id)]).toEqual([['gold'], ['portal-free', 'gold-2']]);
  });

  test('the old policy stays if its successor is refused', async () => {
    const { testbed, server, policy, put, admits } = await openTyk(which);
    await put(policy('gold'));
    server.intercept = ({ request }) => (request.method === 'POST' ? { status: 400, body: {} } : undefined);
    testbed.declare(policy('gold', { id: 'gold-2' }));
    expect([(await testbed.apply()).code, admits('gold')]).toEqual([1, true]);
    server.intercept = undefined;
    await testbed.converge();
    expect(server.policies().map(({ id, name }) => [id, name])).toContainEqual(['gold-2', 'gold']);
    expect(server.policies()).toHaveLength(2);
  });

  test('two policies swap names and keep their ids', async () => {
    const { server, policy, put } = await openTyk(which);
    await put(policy('a', { displayName: 'Left' }), policy('b', { displayName: 'Right' }));
    const ids = ['Left', 'Right'].map((name) => idsOf(server.policy(name)));
    await put(policy('a', { displayName: 'Right' }), policy('b', { displayName: 'Left' }));
    expect(['Right', 'Left'].map((name) => idsOf(server.policy(name)))).toEqual(ids);
  });

  test('a name is reused in the change that frees it, by a rename or by a delete', async () => {
    const { server, policy, put } = await openTyk(which);
    await put(policy('a', { displayName: 'Gold' }));
    await put(policy('a', { displayName: 'Legacy' }), policy('b', { displayName: 'Gold' }));
    expect([server.policy('Legacy').id, server.policy('Gold').id]).toEqual(['a', 'b']);
    expect(await put(policy('a', { displayName: 'Gold' }))).toEqual(['delete TokenPolicy/b', 'update TokenPolicy/a']);
    expect(server.policy('Gold').id).toBe('a');
  });

  test('a new policy never takes an id that keys already hold, or one that Tyk refuses', async () => {
    const { policy, put, refusal } = await openTyk(which);
    await put(policy('gold'));
    await put(policy('legacy', {}, { renamedFrom: 'gold' }));
    expect(await refusal(policy('legacy'), policy('gold'))).toContain('Another policy has the id "gold"');
    expect(await refusal(policy('legacy'), policy('a/b'))).toContain('"a/b" cannot be the id');
  });

  test('only our own policies are pruned', async () => {
    const { server, policy, put } = await openTyk(which);
    await put(policy('a'), policy('b'));
    expect(await put(policy('a'))).toEqual(['delete TokenPolicy/b']);
    expect(server.policies().map(({ id }) => id)).toEqual(['portal-free', 'a']);
  });

  test('an API is found by its id, or by its name with or without categories', async () => {
    const { server, policy, put } = await openTyk(which);
    const apis = [['Pay #eu #beta'], ['Stock #eu'], ['Stock #us'], ['Room #1', { isOas: true }], ['Room'], ['By id']];
    const ids = apis.map((api) => server.addApi(...api).id);
    await put(policy('gold', { access: ['Pay', 'Stock #us', 'Room', ids[5]].map((api) => ({ api })) }));
    expect(Object.keys(server.policy('gold').access_rights)).toEqual([ids[0], ids[2], ids[4], ids[5]]);
  });

  test('an unknown or ambiguous API stops the reconcile, and is never dropped or guessed', async () => {
    const { server, policy, refusal } = await openTyk(which);
    for (const name of ['Stock #eu', 'Stock #us']) server.addApi(name);
    const output = await refusal(policy('gold', { access: [{ api: 'Ordres' }, { api: 'Stock' }, { api: 'Catalog' }] }));
    expect(output).toMatch(/There is no API "Ordres"\.\s+Did you mean "Orders"\?/);
    expect(output).toMatch(/"Stock" could mean 2 APIs\.\s+Write "Stock #eu" or "Stock #us"/);
  });

  test("an entry that is keyed by an API's name grants nothing, and is mended", async () => {
    const { testbed, server, policy, admits } = await openTyk(which);
    server.addPolicy({ id: 'gold', name: 'gold', access_rights: { Orders: { versions: ['Default'] } } });
    testbed.declare(policy('gold'));
    expect(await testbed.converge()).toMatchObject([{ action: 'update', access: 'mixed' }]);
    expect([admits('gold'), Object.keys(server.policy('gold').access_rights)]).toEqual([
      true,
      [server.api('Orders').id],
    ]);
  });

  test('an update keeps the way in which Tyk spells an accent', async () => {
    const { server, policy, put } = await openTyk(which);
    server.addPolicy({ id: 'one', name: 'Cafe\u0301', meta_data: { 'e\u0301': 1 } });
    await put(policy('cafe', { displayName: 'Caf\u00e9', meta: { '\u00e9': 1 } }));
    expect(server.policy('one')).toMatchObject({ name: 'Cafe\u0301', meta_data: { 'e\u0301': 1 } });
  });
});
