import { expect, it } from 'vitest';
import { openTestbed } from '../support/testbed.ts';
import { containing, refusals, repeat, TOKEN } from './support.ts';

// Without its guard, each of these runs for minutes or exhausts the memory.

const META = `${TOKEN}  meta:\n`;
const [DEEP, ALIASES] = ['nested deeper than the limit of 64 levels', 'more than the limit of 100000 values'];
const doubling = (wrap) =>
  `${META}    a0: &a0 {a: 1}\n${repeat(20, (at) => `    a${at + 1}: &a${at + 1} ${wrap(`[*a${at}, *a${at}, *a${at}]`)}\n`)}`;

it.each([
  ['block nesting', () => META + repeat(1000, (at) => `${' '.repeat(at + 3)}a:\n`), DEEP],
  ['flow mappings', () => `${META}    a: ${'{a: '.repeat(400_000)}`, DEEP],
  ['flow lists', () => `${META}    a: ${'[1, '.repeat(400_000)}`, DEEP],
  ['lists on one line', () => '- '.repeat(900_000), DEEP],
  ['keys on one line', () => 'a: '.repeat(600_000), DEEP],
  ['an alias within itself', () => `${META}    a: &a [*a]`, 'does not contain itself'],
  ['an alias bomb', () => doubling((list) => list), ALIASES],
  ['a merge bomb', () => doubling((list) => `{<<: ${list}}`), ALIASES],
  ['aliases of a long text', () => `${META}    a: &a ${'x'.repeat(1e6)}\n    b: [${'*a, '.repeat(5000)}]`, ALIASES],
  ['a huge line', () => `${META}    a: [${'1,'.repeat(7e6)}]`, 'longer than the limit of 2000000 characters'],
  ['a huge file', () => Buffer.alloc(16 * 1024 * 1024 + 1, '#'), 'larger than the limit of 16 MiB'],
  ['too many documents', () => '---\na\n'.repeat(2e6), 'more than the limit of 100000 manifests'],
  ['endless syntax errors', () => ']\n'.repeat(900_000), 'not valid YAML'],
])('refuses %s', async (_, content, words) => {
  const testbed = await openTestbed();
  testbed.write({ 'm.yaml': content() });
  expect(await refusals(testbed)).toEqual(containing(words));
});

it('takes nesting up to the limit', async () => {
  const testbed = await openTestbed();
  const nested = (levels) => `${META}    a: ${'['.repeat(levels - 3)}1${']'.repeat(levels - 3)}`;
  testbed.declare(nested(64));
  expect((await testbed.run('validate')).code).toBe(0);
  testbed.declare(nested(65));
  expect(await refusals(testbed)).toEqual(containing(DEEP));
});

it('places each of 20,000 errors in one document', async () => {
  const testbed = await openTestbed();
  testbed.write({ 'm.yaml': TOKEN + repeat(20_000, (at) => `  field${at}: 1\n`) });
  const errors = await refusals(testbed);
  expect(errors).toHaveLength(20_000);
  expect(errors.at(-1)).toContain('m.yaml:20007:3: spec has no field "field19999"');
});
