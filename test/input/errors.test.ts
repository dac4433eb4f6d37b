import { describe, expect, it } from 'vitest';
import { schedule } from '../support/manifests.ts';
import { EXAMPLES, openTestbed } from '../support/testbed.ts';
import { containing, head, refusals, TOKEN } from './support.ts';

const CALENDAR = `${head('Calendar')}  timeZone: UTC\n`;
const CONFLICT = '<<<<<<< HEAD\n  weekly: {}\n=======\n>>>>>>> theirs\n';

describe('a faulty manifest', () => {
  it.each([
    ['7:30: "03/04/2027" is ambiguous', `${CALENDAR}  holidays: [{name: x, date: 03/04/2027}]`],
    ['7:24: "" is not a date', `${CALENDAR}  holidays: [{name: x, date: ""}]`],
    ['7:12: "mno" is not a day of the week. Did you mean "mon"?', `${CALENDAR}  weekly: {mno: closed}`],
    ['7:22: "9-5" could mean morning or evening', `${CALENDAR}  weekly: {<<: {mon: 9-5}}`],
    ['7:1: This line is indented with a tab', `${CALENDAR}\tweekly: {}`],
    ['7:1: This is a no-break space', `${CALENDAR}\u00a0\u00a0weekly: {}`],
    ['1:12: This is a no-break space', CALENDAR.replace(': ', ':\u00a0')],
    ['8:9: This is not valid YAML', `${CALENDAR}  holidays: []\n  name: a: b\n\n  x: |\n    a\n    \tb\n`],
    ['7:6: This is not UTF-8', Buffer.from(`${CALENDAR}# Café`, 'latin1')],
    ['1:1: This file starts as UTF-16, but is damaged', Buffer.from(`\ufeff${CALENDAR}`, 'utf16le').subarray(0, 21)],
    ['7:3: The key "timeZone" appears twice: here and at m.yaml:6:3', `${CALENDAR}  timeZone: UTC`],
    ['11:9: Calendar/a is declared twice: here and at m.yaml:4:9', `${CALENDAR}---\n${CALENDAR}`],
    ['7:1: This is a merge-conflict marker', CALENDAR + CONFLICT],
    ['7:3: spec has no field "weekley". Did you mean "weekly"?', `${CALENDAR}  weekley: {}`],
    ['8:8: The field "name" runs into its value', `${CALENDAR}  holidays:\n    - {name:x}`],
    [
      '6:13: "Europe/Pariss" is not a time zone. Did you mean "Europe/Paris"?',
      CALENDAR.replace('UTC', 'Europe/Pariss'),
    ],
    ['2:7: There is no kind "Calender". Did you mean "Calendar"?', head('Calender')],
    ['6:11: There is no target "tyq". Did you mean "tyk"?', TOKEN.replace('tyk', 'tyq')],
    ['8:21: 1.000 is ambiguous', `${TOKEN}  quota: {requests: 1.000, per: 1h}`],
    ['8:36: This number is too large', `${TOKEN}  throttle: {interval: 1, retries: 9223372036854775807}`],
    ['8:9: This alias has no anchor', `${TOKEN}  tags: *paid`],
    ['11:21: "soon" is not a duration', `${TOKEN}  keyExpiresIn: 1h\n  overrides:\n    tyk:\n      keyExpiresIn: soon`],
    ['9:11: spec.overrides.tyk has no field "tag"', `${TOKEN}  overrides:\n    tyk: {tag: []}`],
    ['8:15: This manifest does not go to "hq"', `${TOKEN}  overrides: {hq: {}}`],
    ['1:1: This document is not a Gatehouse manifest', 'apiVersion: v1\nkind: ConfigMap\n'],
  ])('gets m.yaml:%s', async (words, content) => {
    const testbed = await openTestbed();
    testbed.write({ 'm.yaml': content });
    expect(await refusals(testbed)).toEqual(containing(`m.yaml:${words}`));
  });

  it('hides no error of a later document or file, and references to it add none', async () => {
    const testbed = await openTestbed();
    testbed.write({
      'a.yaml': [
        CALENDAR + CONFLICT,
        `${head('Calendar', 'b')}  timeZone: "UTC\n`,
        `${TOKEN}  tag: []\n  hmac: 2\n`,
      ].join('---\n'),
      'b.yaml': Buffer.from(`${head('Calendar', 'c')}# é`, 'latin1'),
      'c.yaml': ['a', 'b', 'c', 'ofice'].map((calendar) => schedule(calendar, { calendar })).join(''),
      'd.yaml': EXAMPLES['calendar.yaml'],
    });
    expect(await refusals(testbed)).toEqual(
      containing('a.yaml:7:1', 'a.yaml:18:1', 'a.yaml:26:3', 'a.yaml:27:9', 'b.yaml:6:3', 'Did you mean "office"?'),
    );
  });
});

describe('a faulty config', () => {
  const config = (lines) =>
    `version: 1\ntargets:\n  tyk:\n    type: tyk-dashboard\n    url: {env: TYK_URL}\n    ${lines}\n`;
  const TOKEN_LINE = 'token: {env: TYK_TOKEN}\n    ';

  it.each([
    ['7:5: targets.tyk has no field "timout". Did you mean "timeout"?', config(`${TOKEN_LINE}timout: 1s`)],
    ['7:14: The timeout is out of range', config(`${TOKEN_LINE}timeout: 0`)],
    ['7:14: project is not a setting of tyk-dashboard targets', config(`${TOKEN_LINE}project: Shop`)],
    ['7:12: The target "tyk" waits for itself', config(`${TOKEN_LINE}after: tyk`)],
    ['7:24: This is not a SHA-256 fingerprint', config(`${TOKEN_LINE}tls: {fingerprint: abc}`)],
    ['6:18: This is not the name of a variable', config('token: {env: $TYK_TOKEN}')],
    ['6:5: tyk: The environment variable UNSET is not set', config('token: {env: UNSET}')],
    ['6:5: tyk: The environment variable BLANK is empty', config('token: {env: BLANK}')],
    ['6:5: tyk: The file "blank.txt" is empty', config('token: {file: blank.txt}')],
    ['6:5: tyk: The file "gone.txt" cannot be read: it does not exist', config('token: {file: gone.txt}')],
    ['2:1: This is a merge-conflict marker', `version: 1\n${CONFLICT}`],
    ['1:1: The config is empty', '# nothing\n'],
  ])('gets gatehouse.yaml:%s', async (words, content) => {
    const testbed = await openTestbed();
    testbed.env.BLANK = ' ';
    testbed.write({ 'gatehouse.yaml': content, 'blank.txt': '\n', 'm.yaml': TOKEN });
    expect(await refusals(testbed)).toEqual(containing(`gatehouse.yaml:${words}`));
  });

  it.each(['wHFmHRuX4I7sB2oDkD6wHg', 'e4b1c09a77d24f0e8c1b5a6d3f92c7e1'])(
    'never echoes the pasted token %s',
    async (secret) => {
      const testbed = await openTestbed();
      const values = ['§', '"§', '{§}', '[§]', '{env: §}', '{file: §}', '*§', '!§', '!x!§ a', '|§', '§: §', '{§, §}'];
      const lines = [
        ...values.map((value) => `token: ${value}`),
        'token §',
        `${TOKEN_LINE}§: 1`,
        `${TOKEN_LINE}onFailure: §`,
      ];
      const texts = [
        ...lines.map(config),
        config(TOKEN_LINE).replace('{env: TYK_URL}', 'https://me:§@127.0.0.1'),
        '%§\n',
      ];
      for (const text of texts) {
        testbed.write({ 'gatehouse.yaml': text.replaceAll('§', secret), 'm.yaml': TOKEN });
        expect((await refusals(testbed)).join(), text).not.toContain(secret);
      }
    },
  );

  it('reads a token file as Windows saves it', async () => {
    const testbed = await openTestbed({ targets: { tyk: { token: { file: 'token.txt' } } } });
    testbed.write({ 'token.txt': Buffer.from(`\ufeff${testbed.tyk.token} \r\n`, 'utf16le'), 'm.yaml': TOKEN });
    expect(await testbed.converge()).toHaveLength(1);
  });
});
