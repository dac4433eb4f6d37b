import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import {
  everyFlip,
  FAULT_KINDS,
  parseSwitchWords,
  type SimulatorOptions,
  SWITCHES,
  startSandbox,
  startTykDashboard,
} from '../../src/sandbox/index.ts';
import { caller, forThisTest } from './wire.ts';

async function setUp(options: SimulatorOptions<object> = {}) {
  const tyk = await forThisTest(startTykDashboard({ empty: true, ...options }));
  const call = caller(`${tyk.url}/api/portal/policies`, { authorization: tyk.token });
  return { tyk, create: (name: string) => call('POST', '', { name }) };
}

test('the sandbox serves on loopback, and its variables follow a rotated token', async () => {
  const sandbox = await forThisTest(startSandbox({ switches: { unifi: { succeedCode: true } } }));
  const list = (token: string) =>
    caller(sandbox.env.UNIFI_URL, { authorization: `Bearer ${token}` })(
      'GET',
      '/api/v1/developer/access_policies/schedules',
    );
  sandbox.unifi.token = 'sandbox-rotated-token';
  expect(sandbox.env.UNIFI_URL).toMatch(/^http:\/\/127\.0\.0\.1:/);
  expect((await list('sandbox-unifi-token')).status).toBe(401);
  expect((await list(sandbox.env.UNIFI_TOKEN)).body.code).toBe('SUCCEED');
});

test('a port in use is a refusal', async () => {
  const { tyk } = await setUp();
  await expect(startSandbox({ port: Number(new URL(tyk.url).port) })).rejects.toThrow('is in use');
});

test.each([
  ['before', 0],
  ['after', 1],
])('a connection dropped %s the effect leaves %i policies', async (when, stored) => {
  const { tyk, create } = await setUp();
  tyk.intercept = async ({ phase }) => (phase === when ? 'drop' : undefined);
  await expect(create('gold')).rejects.toThrow();
  expect(tyk.policies()).toHaveLength(stored);
});

test('one seed gives one sequence of faults, of every kind', async () => {
  const run = async (seed: number) => {
    const { tyk, create } = await setUp({ faults: { seed, rate: 0.5 } });
    for (let at = 0; at < 100; at++) await create(`plan ${at}`).catch(() => undefined);
    return tyk.requests.map(({ fault }) => fault);
  };
  const first = await run(1);
  expect(new Set(first)).toEqual(new Set([undefined, ...FAULT_KINDS]));
  expect(await run(1)).toEqual(first);
  expect(await run(2)).not.toEqual(first);
});

test('the log is bounded, and the totals are not', async () => {
  const { tyk, create } = await setUp({ logLimit: 1 });
  for (const name of ['a', 'b']) await create(name);
  expect(tyk.writes()).toMatchObject([{ method: 'POST', body: { name: 'b' }, status: 200 }]);
  expect(tyk.totals.writes).toBe(2);
});

test('every flip can be written as a word', () => {
  for (const { word, switches } of everyFlip()) expect(parseSwitchWords([word])).toEqual(switches);
});

test.each([
  ['apinizer.namelesReads=true', 'Did you mean "namelessReads"?'],
  ['unify.seconds=kept', 'Did you mean "unifi"?'],
  ['apinizer.listShape=C', 'Use one of: A, B.'],
  ['listShape', 'Write it like'],
])('%s is refused with a fix', (word, fix) => {
  expect(() => parseSwitchWords([word])).toThrow(fix);
});

test('the docs list every switch as it is defined', () => {
  const rows = Object.entries(SWITCHES).flatMap(([simulator, table]) =>
    Object.entries(table).map(
      ([name, { values, meaning }]) => `| \`${simulator}.${name}\` | \`${values.join('`, `')}\` | ${meaning} |`,
    ),
  );
  const page = readFileSync(new URL('../../docs/sandbox.md', import.meta.url), 'utf8');
  const lines = page.replace(/ +/g, ' ').split('\n');
  expect(lines.filter((line) => /^\| `\w+\.\w+` \|/.test(line))).toEqual(rows);
});
