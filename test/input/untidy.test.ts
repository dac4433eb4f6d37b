import { describe, expect, it } from 'vitest';
import { stringifyJson } from '../../src/common/json.ts';
import { calendar, doorPolicy, restriction, schedule, token } from '../support/manifests.ts';
import { EXAMPLES, openTestbed, summary } from '../support/testbed.ts';
import { head, TOKEN } from './support.ts';

async function changesOf(testbed, files) {
  testbed.write(files);
  const { code, json, stderr } = await testbed.plan();
  expect(code, stderr).toBe(0);
  expect(json.changes).not.toEqual([]);
  return json.changes;
}

const everyFile = (change) => Object.fromEntries(Object.entries(EXAMPLES).map(([name, text]) => [name, change(text)]));
const utf16 = (text) => Buffer.from(text, 'utf16le');

it('plans the same however the manifests and the config are saved or spelled', async () => {
  const forms = {
    'byte-order marks': (text) => `\ufeff${text.replaceAll('---\n', '\ufeff---\n')}`,
    'UTF-16 with CRLF': (text) => utf16(`\ufeff${text.replaceAll('\n', '\r\n')}`),
    'big-endian UTF-16': (text) => utf16(`\ufeff${text}`).swap16(),
    'UTF-16 without a mark': utf16,
    'CR alone': (text) => text.replaceAll('\n', '\r'),
    'trailing blanks, and no last line end': (text) => text.replaceAll('\n', ' \t\n').trimEnd(),
    'empty documents': (text) => `---\n# nothing\n---\n~\n---\n${text}---\n\n--- # none\n`,
    'a directive and end markers': (text) => `%YAML 1.1\n---\n${text.replaceAll('---\n', '... # end\n')}...\n`,
    'dashes and spaces': (text) => text.replace('mon-fri: 09:00-18:00', 'Mon - Fri: 9:00 – 18:00'),
    'twelve hours': (text) => text.replace('09:00-18:00', '9am-6pm').replace('22:00-02:00', '10 PM - 2 AM'),
    'dates in words': (text) => text.replace('2027-01-01,', '1 Jan 2027,').replace('2027-08-02', '"Aug 2, 2027"'),
    'yes for true': (text) => text.replaceAll(': true', ': Yes').replaceAll(': false', ': no'),
    'quoted numbers': (text) => text.replace(/(version|order|requests): (\d+)/g, '$1: "$2"'),
    'anchors and merge keys': (text) =>
      text
        .replace('rateLimit: { requests: 10, per: 1s }', 'rateLimit: &limit { requests: 10, per: 1s }')
        .replace('quota: { requests: 5000, per: 30d }', 'quota: { requests: 5000, <<: [{ per: 30d }, *limit] }')
        .replace('type: policy-api-based-throttling', '<<: { type: policy-api-based-throttling }')
        .replace('Interval: 200\n', 'Interval: "200"\n')
        .replace('type: tyk-dashboard', '<<: { type: tyk-dashboard }'),
  };
  const testbed = await openTestbed();
  const clean = await changesOf(testbed, EXAMPLES);
  for (const [name, change] of Object.entries(forms))
    expect(await changesOf(testbed, everyFile(change)), name).toEqual(clean);
  const renamed = { ...EXAMPLES, 'doors.yaml': null, 'sub folder/doors.YML': EXAMPLES['doors.yaml'], 'empty.yaml': '' };
  expect(await changesOf(testbed, renamed)).toEqual(clean);
});

it('takes composed and decomposed accents as one name', async () => {
  const testbed = await openTestbed();
  testbed.unifi.addDoor('Café');
  testbed.tyk.addApi('Café');
  testbed.apinizer.addProxy('Café');
  const text = [
    calendar('été', { holidays: [{ name: 'Noël', date: '2027-12-25' }, { ics: 'fêtes.ics' }] }),
    schedule('journée', { calendar: 'été' }),
    doorPolicy('équipe', { schedule: 'journée', doors: ['Café'] }),
    token('or', { displayName: 'Doré', access: [{ api: 'Café' }] }),
    restriction('ouvré', { proxy: 'Café', calendar: 'été' }),
  ].join('');
  const feed =
    'BEGIN:VCALENDAR\nBEGIN:VEVENT\nUID:1\nSUMMARY:May\nDTSTART;VALUE=DATE:20270501\nEND:VEVENT\nEND:VCALENDAR\n';
  const clean = await changesOf(testbed, { 'm.yaml': text, ['fêtes.ics'.normalize('NFD')]: feed });
  expect(await changesOf(testbed, { 'm.yaml': text.normalize('NFD') })).toEqual(clean);
});

describe('ids that look like numbers', () => {
  it.each(['5e1234567890123456789012', '9223372036854775807', '007', '1.10', '0x1F', 'no'])('keeps %s', async (id) => {
    const testbed = await openTestbed({ targets: ['tyk'] });
    testbed.declare(`${TOKEN}  id: ${id}\n  displayName: ${id}\n  tags: [${id}]\n`);
    await testbed.converge();
    expect(testbed.tyk.policy(id)).toMatchObject({ id, name: id, tags: [id] });
  });

  it('keeps 64-bit numbers, and hex ids where there is no schema', async () => {
    const testbed = await openTestbed({ targets: ['tyk'] });
    testbed.declare(
      `${TOKEN}  quota: {requests: 9223372036854775807, per: 1h}\n  meta: {org: 5e1234567890123456789012}\n`,
    );
    await testbed.converge();
    const sent = stringifyJson(testbed.writes()[0].body);
    expect(sent).toContain('"quota_max":9223372036854775807');
    expect(sent).toContain('"org":"5e1234567890123456789012"');
  });
});

it("plans the same in any host's zone", async () => {
  const testbed = await openTestbed();
  const clean = await changesOf(testbed, EXAMPLES);
  for (const TZ of ['Pacific/Kiritimati', 'Pacific/Pago_Pago']) {
    testbed.env.TZ = TZ;
    expect((await testbed.start('plan', '--format', 'json').done).json.changes).toEqual(clean);
  }
});

it('takes a tab in a script as text', async () => {
  const testbed = await openTestbed({ targets: ['gateway'] });
  const policy =
    '  policy:\n    type: policy-script\n    scriptLanguage: GROOVY\n    scriptBody: |\n      a\n      \tb\n';
  testbed.declare(`${head('ProxyPolicy')}  target: gateway\n  proxy: Orders\n${policy}`);
  expect(summary(await testbed.converge())).toContain('create ProxyPolicy/a');
  expect(testbed.writes()[0].body.policy.scriptBody).toBe('a\n\tb\n');
});
