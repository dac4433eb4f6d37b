import { expect } from 'vitest';

/** The head of a manifest, five lines long, so that a spec written after it starts on line 6. */
export const head = (kind, name = 'a') =>
  `apiVersion: gatehouse/v1\nkind: ${kind}\nmetadata:\n  name: ${name}\nspec:\n`;

/** Seven lines long. */
export const TOKEN = `${head('TokenPolicy')}  target: tyk\n  access: [{api: Orders}]\n`;

export const repeat = (times, line) => Array.from({ length: times }, (_, index) => line(index)).join('');

/** What an apply prints for input that it refuses, one error a line, with paths from the policy directory. */
export async function refusals(testbed, ...args) {
  const { code, stderr } = await testbed.run('apply', '--yes', ...args);
  expect([code, testbed.writes()], stderr).toEqual([1, []]);
  const lines = stderr.replaceAll(`${testbed.dir}/`, '').trimEnd().split('\n');
  expect(lines.filter((line) => !line.startsWith('error: '))).toEqual([]);
  return lines.map((line) => line.slice('error: '.length));
}

export const containing = (...parts) => parts.map((part) => expect.stringContaining(part));
