import fc from 'fast-check';
import { expect, test } from 'vitest';
import { diffFields } from '../../src/engine/plan/fields.ts';
import { propertyRuns } from '../support/sweep.ts';

const key = fc.constantFrom('a', 'b', 'constructor');
const { mapping } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(0, 1, 'x', false, 2n ** 62n),
    fc.array(fc.nat(1), { minLength: 1, maxLength: 2 }),
    tie('mapping'),
  ),
  mapping: fc.dictionary(key, tie('value'), { minKeys: 1, noNullPrototype: true }),
}));

function patched(original, fields) {
  const copy = structuredClone(original);
  for (const { path, after } of fields) {
    const steps = path.split('.');
    const holder = steps
      .slice(0, -1)
      .reduce((node, step) => (Object.hasOwn(node, step) ? node : Object.assign(node, { [step]: {} }))[step], copy);
    if (after === null) delete holder[steps.at(-1)];
    else holder[steps.at(-1)] = after;
  }
  return copy;
}

const leaves = (node, path = '') =>
  typeof node === 'object' && !Array.isArray(node)
    ? Object.entries(node)
        .flatMap(([name, value]) => leaves(value, `${path}.${name}`))
        .sort()
    : [`${path}=${node}`];

test('the fields of a diff turn one side into the other, and equal sides have none', () => {
  const property = fc.property(mapping, mapping, (before, after) => {
    const fields = diffFields(before, after);
    expect(leaves(patched(before, fields))).toEqual(leaves(after));
    for (const field of fields) expect(field.before).not.toEqual(field.after);
    expect(diffFields(before, structuredClone(before))).toEqual([]);
  });
  fc.assert(property, propertyRuns(500, { seed: 7 }));
});
