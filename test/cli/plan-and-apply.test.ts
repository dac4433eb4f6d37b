import { Readable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { main } from '../../src/cli/main.ts';
import { realSystem } from '../../src/cli/system.ts';
import { proxyPolicy, token } from '../support/manifests.ts';
import { EXAMPLES, openTestbed } from '../support/testbed.ts';

const SATURDAYS = {
  'calendar.yaml': EXAMPLES['calendar.yaml'].replace('09:00-18:00', '09:00-18:00\n    sat: 08:00-12:00'),
};

async function withExamples() {
  const testbed = await openTestbed();
  testbed.write(EXAMPLES);
  await testbed.converge();
  testbed.clearLogs();
  return testbed;
}

test('one calendar edit shows on the doors and on the API, in the documented JSON', async () => {
  const testbed = await withExamples();
  testbed.write(SATURDAYS);
  const fields = [{ path: 'weekly.sat', before: [], after: ['08:00-12:00'] }];
  const deploy = (environment) => ({
    action: 'deploy',
    target: 'gateway',
    kind: 'Proxy',
    name: 'Partner API',
    environment,
    fields: [],
    access: 'none',
  });

  const { formatVersion, changes } = (await testbed.plan()).json;

  expect([formatVersion, changes]).toEqual([
    1,
    [
      {
        action: 'update',
        target: 'gateway',
        kind: 'TimeRestriction',
        name: 'business-hours',
        scope: 'Partner API',
        fields,
        access: 'widens',
      },
      deploy('staging'),
      deploy('production'),
      { action: 'update', target: 'hq', kind: 'DoorSchedule', name: 'office', fields, access: 'widens' },
    ],
  ]);
});

test('the exit code tells what was asked of it', async () => {
  const testbed = await withExamples();
  const codes = async () => {
    const flags = [[], ['--detailed-exitcode'], ['--fail-on', 'widening'], ['--fail-on', 'delete']];
    return (await Promise.all(flags.map((each) => testbed.plan(...each)))).map(({ code }) => code);
  };
  expect(await codes()).toEqual([0, 0, 0, 0]);
  testbed.write(SATURDAYS);
  expect(await codes()).toEqual([0, 2, 3, 0]);
  testbed.write({
    ...EXAMPLES,
    'script.yaml': proxyPolicy('script', { type: 'policy-script', scriptLanguage: 'GROOVY', scriptBody: 'true' }),
  });
  expect(await codes()).toEqual([0, 2, 3, 0]);
  testbed.write({ 'script.yaml': null, 'tokens.yaml': EXAMPLES['tokens.yaml'].split('---')[0] });
  expect(await codes()).toEqual([0, 2, 0, 3]);
});

test('--target leaves the other targets alone, and a misspelt one gets a suggestion', async () => {
  const testbed = await withExamples();
  testbed.write(SATURDAYS);
  expect((await testbed.apply('--target', 'hq')).json.changes).toMatchObject([{ target: 'hq', result: 'done' }]);
  expect(testbed.apinizer.requests).toEqual([]);
  expect((await testbed.plan('--target', 'gatewy')).stderr).toContain('Did you mean "gateway"?');
});

test('a name cannot steer the terminal', async () => {
  const testbed = await openTestbed({ targets: ['tyk'] });
  testbed.tyk.addPolicy({ name: 'gold', tags: ['\u001b[2J\nPlan: nothing'] });
  testbed.declare(token('gold'));
  const { stdout } = await testbed.run('plan');
  expect(stdout).toContain('Plan: nothing');
  expect([stdout.includes('\u001b'), stdout.match(/^Plan:/gm).length]).toEqual([false, 1]);
});

describe('confirmation', () => {
  async function onTerminal(testbed, answer, whileReading = (): unknown => undefined) {
    const printed = [];
    const terminal = { isTTY: true, write: (text) => printed.push(text) };
    async function* typing() {
      await whileReading();
      yield answer;
    }
    const openInput = () => Object.assign(Readable.from(typing()), { isTTY: true });
    const code = await main(['apply'], {
      system: realSystem,
      env: testbed.environment(),
      stdout: terminal,
      stderr: terminal,
      openInput,
      onStop() {},
    });
    return { code, screen: printed.join('') };
  }

  async function pending() {
    const testbed = await openTestbed({ targets: ['tyk'] });
    testbed.declare(token('gold'));
    return testbed;
  }

  test('without a terminal, apply needs --yes, and prints neither colour nor progress', async () => {
    const testbed = await pending();
    const refused = await testbed.start('apply').done;
    expect([refused.code, refused.stderr, testbed.writes()]).toEqual([1, expect.stringContaining('--yes'), []]);
    const { code, stdout, stderr } = await testbed.start('apply', '--yes').done;
    expect([code, stderr, stdout.includes('\u001b')]).toEqual([0, '', false]);
  });

  test('on a terminal it shows the plan in colour, and "yes" applies it with progress', async () => {
    const testbed = await pending();
    const { code, screen } = await onTerminal(testbed, 'yes\n');
    expect([code, testbed.writes().length]).toEqual([0, 1]);
    expect(screen).toContain('\u001b[32m+ create');
    expect(screen).toMatch(/Type "yes".*Applying: 1 of 1.*Result: 1 done/s);
  });

  test.for(['y\n', ''])('the answer %j writes nothing', async (answer) => {
    const testbed = await pending();
    expect([(await onTerminal(testbed, answer)).code, testbed.writes()]).toEqual([1, []]);
  });

  test('a person at the prompt holds no lock', async () => {
    const testbed = await pending();
    let other;
    await onTerminal(testbed, 'no\n', async () => {
      other = await testbed.run('run', '--once');
    });
    expect([other.code, testbed.writes().length]).toEqual([0, 1]);
  });

  test('what changes at the vendor while a person reads is not overwritten unseen', async () => {
    const testbed = await pending();
    const { code, screen } = await onTerminal(testbed, 'yes\n', () => testbed.tyk.addPolicy({ name: 'gold', rate: 7 }));
    expect([code, testbed.writes(), screen]).toEqual([
      3,
      [],
      expect.stringContaining('remote state of the target tyk has changed'),
    ]);
  });
});
