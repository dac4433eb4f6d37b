import { chmodSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { calendar, doorPolicy, manifest, proxyPolicy, restriction, schedule, token } from '../support/manifests.ts';
import { propertyRuns } from '../support/sweep.ts';
import { EXAMPLES, openTestbed, summary } from '../support/testbed.ts';

const { 'tests.yaml': _, 'parameters.yaml': __, 'gatehouse.yaml': ___, ...POLICIES } = EXAMPLES;

/** A testbed whose vendors have these files applied. */
async function applied(files, options = {}) {
  const testbed = await openTestbed({ ledger: 'memory', listen: false, ...options });
  Object.assign(testbed.env, options.env);
  testbed.write(Array.isArray(files) ? { 'all.yaml': files.join('') } : files);
  const { code, output } = await testbed.apply();
  expect(code, output).toBe(0);
  testbed.clearLogs();
  const read = (name = 'all.yaml') => readFileSync(join(testbed.dir, name), 'utf8');

  /** Checks that nothing went to a vendor, and that a plan has only what was listed. */
  async function update(target) {
    const result = await testbed.run('import', '--target', target, '--update', '--format', 'json');
    expect(result.code, result.output).toBe(0);
    const { changes, errors } = (await testbed.plan('--target', target)).json;
    const names = (list) => [...new Set(list.map(({ kind, name }) => `${kind}/${name}`))].sort();
    expect(errors).toEqual([]);
    expect(names(changes.filter(({ action }) => action !== 'deploy'))).toEqual(names(result.json.skipped));
    if (result.json.skipped.length === 0) expect(changes).toEqual([]);
    expect(testbed.writes()).toEqual([]);
    return result.json;
  }
  return Object.assign(testbed, { read, update });
}

const reasons = ({ skipped }) => Object.fromEntries(skipped.map(({ name, reason }) => [name, reason]));
const edit = (table, row, change) => table.edit(row.id, typeof change === 'function' ? change(row) : change);
const window = (start_time, end_time) => ({ start_time, end_time });
const holiday = (name, day) => ({
  id: name,
  name,
  description: '',
  repeat: false,
  start_time: `2027-09-0${day}T00:00:00Z`,
  end_time: `2027-09-0${day + 1}T00:00:00Z`,
});
const setDoors = (unifi, policy, doors) =>
  edit(unifi.state.policies, unifi.policy(policy), ({ resources }) => ({
    resources: [
      ...resources.filter(({ type }) => type !== 'door'),
      ...doors.map((door) => ({ id: unifi.door(door).id, type: 'door' })),
    ],
  }));
const setDay = (unifi, name, day, windows) =>
  edit(unifi.state.schedules, unifi.schedule(name), ({ weekly }) => ({ weekly: { ...weekly, [day]: windows } }));
const editGrant = (tyk, policy, api, change) => {
  const [{ id }, rights] = [tyk.api(api), tyk.policy(policy).access_rights];
  const entry = { api_id: id, versions: ['Default'], ...rights[id], ...change };
  tyk.editPolicy(policy, { access_rights: { ...rights, [id]: entry } });
};
const reverse = (apinizer, proxy) => {
  apinizer.editDraft(proxy, (draft) => draft.request.reverse());
  apinizer.deploy(proxy);
};

test('a token policy takes its edits, and nothing else in the file moves', async () => {
  const { tyk, run, read, update, dir, plan } = await applied(
    { 'all.yaml': POLICIES['tokens.yaml'] },
    { targets: ['tyk'] },
  );
  const orders = [
    { url: '/orders/(.*)', methods: ['GET'] },
    { url: '/refunds', methods: ['POST'] },
  ];
  editGrant(tyk, 'gold', 'Orders', { allowed_urls: orders });
  editGrant(tyk, 'gold', 'Catalog', {});
  tyk.editPolicy('gold', { name: 'Gold: frozen', rate: 5, key_expires_in: 0, tags: ['incident', 'paid'] });

  const { stdout } = await run('import', '--target', 'tyk', '--update');

  expect(stdout).toBe(
    `Updated TokenPolicy/gold in ${dir}/all.yaml (displayName, rateLimit, keyExpiresIn, tags, access)\n` +
      '1 manifest updated, 0 skipped. Review the edits, and check them with "gatehouse plan".\n',
  );
  expect(read()).toBe(
    POLICIES['tokens.yaml']
      .replace('Gold plan', '"Gold: frozen"')
      .replace('requests: 1000', 'requests: 5')
      .replace('  keyExpiresIn: 90d\n', '')
      .replace('[paid]', '[paid, incident]')
      .replace('        - { url: /orders, methods: [GET] }\n', '')
      .replace('[GET, POST] }\n', '[GET] }\n        - { url: /refunds, methods: [POST] }\n    - api: Catalog\n'),
  );
  expect((await plan()).json.changes).toEqual([]);
  expect(await update('tyk')).toEqual({ formatVersion: 1, written: [], skipped: [], warnings: [] });
});

test('door manifests take hours, holidays, doors, holders, references and names', async () => {
  const { unifi, read, update } = await applied(
    { 'all.yaml': POLICIES['doors.yaml'], 'calendar.yaml': POLICIES['calendar.yaml'] },
    { targets: ['hq'] },
  );
  const { state } = unifi;
  setDay(unifi, 'Office hours', 'friday', [window('09:00:00', '12:59:59')]);
  edit(state.schedules, unifi.schedule('cleaning'), { name: 'Night shift', holiday_schedule: [] });
  edit(state.holidayGroups, unifi.holidayGroup('deep-clean'), ({ holidays }) => ({
    holidays: [...holidays, holiday('Flood', 1)],
  }));
  edit(state.userGroups, unifi.userGroup('Employees'), { policyIds: [] });
  edit(state.policies, unifi.policy('cleaners'), { schedule_id: unifi.schedule('Office hours').id });
  edit(state.doorGroups, unifi.doorGroup('entrances'), { doorIds: [unifi.door('Garage').id] });

  expect((await update('hq')).skipped).toEqual([]);

  expect(read()).toBe(
    POLICIES['doors.yaml']
      .replace('2027-08-02 }\n', '2027-08-02 }\n    - { name: Flood, date: 2027-09-01 }\n')
      .replace('  weekly:', '  displayName: Night shift\n  weekly:')
      .replace('  holidayHours: all-day\n', '')
      .replace('[Front Door, Garage]', '[Garage]')
      .replace('[Employees]', '[]')
      .replace('schedule: cleaning', 'schedule: office'),
  );
  // Nothing else follows this calendar here.
  expect(read('calendar.yaml')).toBe(
    POLICIES['calendar.yaml'].replace('mon-fri: 09:00-18:00', 'mon-thu: 09:00-18:00\n    fri: 09:00-13:00'),
  );
});

test('a reference by id keeps its spelling, and a console object is not taken for the manifest of its name', async () => {
  const { unifi, read, update, write, apply, clearLogs } = await applied([], { targets: ['hq'] });
  const [lab, garage] = [unifi.door('Lab').id, unifi.door('Garage').id];
  write({ 'all.yaml': doorPolicy('staff', { doors: [lab, garage] }) + schedule('nights', { displayName: 'Late' }) });
  await apply();
  clearLogs();
  const [before, { id }] = [read(), unifi.addSchedule('nights')];
  setDoors(unifi, 'staff', ['Garage', 'Front Door']);
  edit(unifi.state.policies, unifi.policy('staff'), { schedule_id: id });
  await update('hq');
  expect(read()).toBe(
    before.replace(`    - ${lab}\n`, '').replace(garage, `${garage}\n    - Front Door`).replace('Always Access', id),
  );
});

test('proxy policies take their fields, their dates and their order', async () => {
  const blocked = proxyPolicy('blocked', { type: 'policy-black-ip', ipList: ['192.0.2.9', '192.0.2.1'] }, { order: 1 });
  const dates = [
    { day: 25, month: 12 },
    { day: 1, hours: '1am-2am' },
  ];
  const { apinizer, read, update } = await applied([blocked, restriction('hours', { order: 2, dates })], {
    targets: ['gateway'],
  });
  const before = read();
  const { restrictionList } = apinizer.policies('Orders')[1];
  apinizer.editPolicy('Orders', 'blocked', { ipList: ['192.0.2.1', '192.0.2.5', '192.0.2.9'], active: false });
  apinizer.editPolicy('Orders', 'hours', { restrictionList: restrictionList.filter(({ day }) => day !== 25) });
  reverse(apinizer, 'Orders');

  expect((await update('gateway')).skipped).toEqual([]);

  expect(read()).toBe(
    before
      .replace(/order: (\d)/g, (_, order) => `order: ${3 - order}`)
      .replace('192.0.2.1\n', '192.0.2.1\n      - 192.0.2.5\n    active: false\n')
      .replace('    - day: 25\n      month: 12\n', ''),
  );
});

test('a condition, a move to an endpoint and another type are taken', async () => {
  const addresses = { type: 'policy-black-ip', ipList: ['192.0.2.1'] };
  const { apinizer, update } = await applied([restriction('hours', { order: 1 }), proxyPolicy('list', addresses)], {
    targets: ['gateway'],
  });
  const firstVariable = { type: 'HEADER', headerName: 'X-Team' };
  const rule = { conditionCriteria: 'VALUE', firstVariable, valueComparisonOperator: 'NE', secondValue: 'ops' };
  apinizer.editPolicy('Orders', 'hours', { policyCondition: { conditionRuleList: [rule] }, zoneId: '+03:00' });
  apinizer.policies('Orders', { endpoint: 'POST /orders' }).push(apinizer.policies('Orders').shift());
  apinizer.editPolicy('Orders', 'list', { type: 'policy-white-ip' });

  expect((await update('gateway')).written).toMatchObject([
    { name: 'hours', fields: ['endpoint', 'timeZone', 'condition'] },
    { name: 'list', fields: ['policy'] },
  ]);
});

test('a field that comes through a merge key is overridden where it differs', async () => {
  const text = `apiVersion: gatehouse/v1
kind: TokenPolicy
metadata: {name: trial}
spec:
    target: tyk
    partitions: [perApi]
    access:
        - &usual
          api: Orders
          rateLimit: {requests: 10, per: 60}
        - <<: *usual
          api: Catalog # the same limit
`;
  const { tyk, read, update } = await applied([text], { targets: ['tyk'] });
  editGrant(tyk, 'trial', 'Catalog', { limit: { rate: 2, per: 60 } });
  await update('tyk');
  expect(read()).toBe(`${text}          rateLimit: {requests: 2, per: 60}\n`);
});

test('one of several targets gets overrides, unless a field would have to go', async () => {
  const spec = { target: ['tyk', 'edge'], rateLimit: { requests: 9, per: 60 }, tags: ['a'] };
  const { tykGateway, read, update, plan } = await applied([token('kept', spec), token('both', spec)], {
    targets: ['tyk', 'edge'],
  });
  const before = read();
  tykGateway.editPolicy('both', { rate: 1, tags: [] });
  tykGateway.editPolicy('kept', { rate: 0, per: 0 });

  expect(reasons(await update('edge'))).toEqual({
    kept: 'It goes to tyk too, and an override cannot take rateLimit out.',
  });

  expect(read()).toBe(`${before}  overrides:\n    edge:\n      rateLimit: { requests: 1, per: 60 }\n      tags: []\n`);
  expect((await plan('--target', 'tyk')).json.changes).toEqual([]);
});

test('what others share, and what was deleted, is listed and left alone', async () => {
  const ics =
    'BEGIN:VCALENDAR\nBEGIN:VEVENT\nUID:1\nDTSTART;VALUE=DATE:20270501\nSUMMARY:May Day\nEND:VEVENT\nEND:VCALENDAR\n';
  const all = [
    calendar('office'),
    schedule('shared', { calendar: 'office' }),
    restriction('follower', { calendar: 'office' }),
    restriction('twice', { proxy: ['Orders', 'Partner API'] }),
    manifest('HolidayGroup', 'public', { target: 'hq', holidays: [{ ics: 'days.ics' }] }),
    doorPolicy('deleted'),
    schedule('named', { displayName: 'Old name' }),
    doorPolicy('naming', { schedule: 'Old name' }),
    schedule('anchored', { weekly: { mon: 'FIRST', sat: 'SECOND' } }),
  ]
    .join('')
    .replace('FIRST', '&hours 09:00-10:00')
    .replace('SECOND', '*hours');
  const { unifi, apinizer, read, update } = await applied(
    { 'all.yaml': all, 'days.ics': ics },
    { targets: ['hq', 'gateway'] },
  );
  setDay(unifi, 'shared', 'monday', []);
  setDay(unifi, 'anchored', 'monday', [window('09:00:00', '10:59:59')]);
  edit(unifi.state.holidayGroups, unifi.holidayGroup('public'), { holidays: [] });
  unifi.state.policies.delete(unifi.policy('deleted').id);
  edit(unifi.state.schedules, unifi.schedule('Old name'), { name: 'New name' });
  apinizer.editPolicy('Orders', 'twice', { active: false });

  expect(reasons(await update('hq'))).toEqual({
    shared: 'It follows the Calendar "office", which it shares with TimeRestriction/follower.',
    public: 'The holiday "May Day: 2027-05-01" comes from days.ics.',
    deleted: expect.stringContaining('It is not at the vendor'),
    named: 'Written in, it would make DoorPolicy/naming invalid: There is no schedule "Old name".',
    anchored: 'It is written with a YAML anchor that is used elsewhere too.',
  });
  expect(reasons(await update('gateway'))).toEqual({
    twice: expect.stringContaining('Orders and Partner API, which now differ'),
  });
  expect(read()).toBe(all);

  apinizer.editPolicy('Partner API', 'twice', { active: false });
  expect((await update('gateway')).written).toMatchObject([{ name: 'twice', fields: ['active'] }]);
});

test('no secret is written, and a reference to one stays', async () => {
  const quota = (value) => ({
    type: 'policy-api-based-quota',
    messageCountForInterval: 10,
    quotaInterval: 'ONE_DAY',
    targetVariableForIdentity: { type: 'HEADER', headerName: 'X-API-Key' },
    detailList: [{ targetValue: value, messageCountForInterval: 20, quotaInterval: 'ONE_DAY' }],
  });
  const { apinizer, tyk, read, update, env } = await applied(
    [
      token('meta'),
      token('tagged'),
      proxyPolicy('keyed', quota('VIP')),
      proxyPolicy('named', quota({ secret: 'key' })),
    ],
    { targets: ['tyk', 'gateway'], config: { secrets: { key: { env: 'KEY' } } }, env: { KEY: 'k3y-of-a-partner' } },
  );
  const before = read();
  tyk.editPolicy('meta', { meta_data: { password: 'typed-in-the-console' } });
  tyk.editPolicy('tagged', { tags: [tyk.token] });
  apinizer.editPolicy('Orders', 'keyed', quota('typed-in-the-console'));
  apinizer.editPolicy('Orders', 'named', {
    detailList: [{ ...quota(env.KEY).detailList[0], messageCountForInterval: 77 }],
  });

  expect({ ...reasons(await update('tyk')), ...reasons(await update('gateway')) }).toEqual({
    meta: expect.stringContaining('It seems to hold a secret (meta.password)'),
    tagged: 'It holds a secret.',
    keyed: expect.stringContaining('may be a secret'),
  });
  expect(read()).toBe(before.replace(/(secret: key\s+messageCountForInterval: )20/, '$177'));
});

test('a field that the vendor hides is not written, not even from the ledger', async () => {
  const list = (address) => proxyPolicy('blocked', { type: 'policy-black-ip', ipList: [address] });
  const { write, read, update, loseLedger } = await applied([list('192.0.2.1')], {
    targets: ['gateway'],
    switches: { apinizer: { hiddenLists: 'absent' } },
  });
  write({ 'all.yaml': list('192.0.2.2') });
  expect(reasons(await update('gateway'))).toEqual({ blocked: 'The vendor hides what differs.' });
  loseLedger();
  expect(reasons(await update('gateway'))).toEqual({ blocked: 'The vendor hides what differs.' });
  expect(read()).toBe(list('192.0.2.2'));
});

test('a file keeps its encoding, line endings, mode and link, and the ledger is only read', async () => {
  const windows = (text) => `\ufeff${text.replaceAll('\n', '\r\n').trimEnd()}`;
  const wide = (text) => Buffer.from(windows(text), 'utf16le');
  const [one, two, three] = ['one', 'two', 'three'].map((name) => token(name, { tags: ['é'] }));
  const files = { 'all.yaml': windows(one + two), '.real/wide.yaml': wide(three) };
  const { tyk, dir, state, read, update, apply, clearLogs } = await applied(files, {
    targets: ['tyk'],
    ledger: 'file',
  });
  symlinkSync('.real/wide.yaml', join(dir, 'link.yaml'));
  chmodSync(join(dir, 'all.yaml'), 0o640);
  await apply();
  clearLogs();
  for (const name of ['one', 'two', 'three']) tyk.editPolicy(name, { tags: ['é', 'ü'] });
  const ledger = () =>
    readdirSync(state, { recursive: true }).map((name) => [name, statSync(join(state, name)).mtimeMs]);
  const before = ledger();

  await update('tyk');

  const tagged = (text) => `${text}    - ü\n`;
  expect(read()).toBe(windows(tagged(one) + tagged(two)));
  expect(readFileSync(join(dir, 'link.yaml'))).toEqual(wide(tagged(three)));
  expect(lstatSync(join(dir, 'link.yaml')).isSymbolicLink()).toBe(true);
  expect(statSync(join(dir, 'all.yaml')).mode & 0o777).toBe(0o640);
  expect(ledger()).toEqual(before);
});

test('it warns of a change that was not applied yet, of a test that now fails, and of an undeployed draft', async () => {
  const cases = [{ policy: 'TimeRestriction/hours', at: '2027-01-04T03:00', expect: 'deny' }];
  const { apinizer, write, run } = await applied([restriction('hours'), restriction('removed')], {
    targets: ['gateway'],
  });
  const tests = manifest('AccessTest', 'nights', { cases });
  apinizer.editPolicy('Orders', 'hours', { active: false }, { deploy: false });
  write({ 'tests.yaml': tests });
  const { stdout } = await run('import', '--update');
  expect(stdout).toMatch(
    /Warning: These manifests are not the revision.*\nWarning: .*nights fails.*\nWarning: .*draft of Orders/,
  );

  write({ 'all.yaml': restriction('hours', { active: false }) });
  expect((await run('import', '--update')).stdout).toContain(
    'Skipped TimeRestriction/removed on Orders: It has no manifest',
  );
});

test('bad flags, an invalid manifest and a refused read are errors that write nothing', async () => {
  const { tyk, run, write, read, plan, env } = await applied([token('gold')], { targets: ['tyk', 'hq'] });
  tyk.editPolicy('gold', { rate: 5, per: 1 });
  async function expectRefusal(message, ...args) {
    const { code, stderr } = await run('import', '--update', ...args);
    expect([code, stderr, read()]).toEqual([1, expect.stringContaining(message), token('gold')]);
  }
  await expectRefusal('takes no --out', '--target', 'tyk', '--out', 'elsewhere');
  await expectRefusal('takes no --from', '--target', 'tyk', '--from', 'dump');
  await expectRefusal('one target');
  write({ 'bad.yaml': token('bad', { colour: 'red' }) });
  await expectRefusal('colour', '--target', 'tyk');
  write({ 'bad.yaml': null });
  expect(summary((await plan()).json.changes)).toEqual(['update TokenPolicy/gold']);
  env.TYK_TOKEN = 'not-the-right-one';
  await expectRefusal('401', '--target', 'tyk');
});

const some = (...items) => fc.subarray(items);
const small = fc.integer({ min: 1, max: 8 });
const name = fc.constantFrom('Renamed', 'no', 'a: b', '#7');

const tykEdits = (simulator, policy) => [
  fc.tuple(fc.constantFrom(-1, 0, 7), small).map(
    ([rate, per]) =>
      (bed) =>
        bed[simulator].editPolicy(policy, { rate, per }),
  ),
  some('paid', 'no', 'a, b').map((tags) => (bed) => bed[simulator].editPolicy(policy, { tags })),
  name.map((text) => (bed) => bed[simulator].editPolicy(policy, { name: text, meta_data: { note: text } })),
  fc.constantFrom(-1, 0, 2n ** 60n).map((quota_max) => (bed) => bed[simulator].editPolicy(policy, { quota_max })),
  fc.boolean().map((per_api) => (bed) => bed[simulator].editPolicy(policy, { partitions: { per_api } })),
  fc.tuple(fc.constantFrom('Orders', 'Catalog'), some('/orders', '/a{1,2}'), some('GET', 'PUT')).map(
    ([api, urls, methods]) =>
      (bed) =>
        editGrant(bed[simulator], policy, api, { allowed_urls: urls.map((url) => ({ url, methods })) }),
  ),
];

const CONSOLE_EDITS = {
  tyk: tykEdits('tyk', 'gold'),
  edge: tykEdits('tykGateway', 'gold'),
  hq: [
    some('Lab', 'Garage', 'Front Door').map(
      (doors) =>
        ({ unifi }) =>
          setDoors(unifi, 'staff', doors),
    ),
    fc
      .tuple(
        fc.constantFrom('cleaning', 'Office hours'),
        fc.constantFrom('monday', 'friday', 'saturday'),
        some(window('00:00:00', '02:59:59'), window('06:00:00', '07:59:59'), window('22:00:00', '23:59:59')),
      )
      .map(
        (args) =>
          ({ unifi }) =>
            setDay(unifi, ...args),
      ),
    some(holiday('Flood', 1), holiday('Summer deep clean', 3)).map(
      (holidays) =>
        ({ unifi }) =>
          edit(unifi.state.holidayGroups, unifi.holidayGroup('deep-clean'), { holidays }),
    ),
    name.map((text) => ({ unifi }) => {
      const group = unifi.addDoorGroup(`${text} ${unifi.state.doorGroups.size}`, ['Lab']);
      edit(unifi.state.policies, unifi.policy('staff'), { resources: [{ id: group.id, type: 'door_group' }] });
    }),
  ],
  gateway: [
    small.map(
      (messageCountForInterval) =>
        ({ apinizer }) =>
          apinizer.editPolicy('Partner API', 'partner-throttle', { messageCountForInterval }),
    ),
    some('VIP', 'no').map((values) => ({ apinizer }) => {
      const detailList = values.map((targetValue) => ({
        targetValue,
        messageCountForInterval: 5,
        quotaInterval: 'ONE_HOUR',
      }));
      apinizer.editPolicy('Partner API', 'partner-throttle', { detailList });
    }),
    fc.tuple(small, small).map(([day, endHour]) => ({ apinizer }) => {
      const [{ restrictionList }] = apinizer.policies('Orders', { endpoint: 'POST /orders' });
      const rule = { dayType: 'CUSTOM', day, month: 0, startHour: 0, endHour };
      apinizer.editPolicy('Orders', 'maintenance', { restrictionList: [...restrictionList.slice(1), rule] });
    }),
    fc.constant(({ apinizer }) => reverse(apinizer, 'Partner API')),
  ],
};

test.for(Object.keys(CONSOLE_EDITS))(
  'after any console edits on %s, a plan has only what was listed',
  async (target) => {
    const own = { tyk: 'tokens.yaml', edge: 'tokens.yaml', hq: 'doors.yaml', gateway: 'gateway.yaml' }[target];
    const files = {
      [own]: POLICIES[own].replaceAll('target: tyk', `target: ${target}`),
      'calendar.yaml': POLICIES['calendar.yaml'],
    };
    const edits = fc.array(fc.oneof(...CONSOLE_EDITS[target]), { minLength: 1, maxLength: 4 });
    const property = fc.asyncProperty(edits, async (chosen) => {
      const testbed = await applied(files, { targets: [target] });
      for (const change of chosen) change(testbed);
      const { skipped } = await testbed.update(target);
      // All of these edits can be written, but for a rule that has no method.
      expect(skipped.filter(({ reason }) => !reason.includes('invalid'))).toEqual([]);
      await testbed.close();
    });
    await fc.assert(property, propertyRuns(32, { sample: 2 }));
  },
);
