import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { patchDocument } from '../../src/onboarding/edit/patch.ts';
import { replaceFiles } from '../../src/onboarding/edit/replace-files.ts';
import { applySplices } from '../../src/onboarding/edit/splice.ts';
import { takeWeekly } from '../../src/onboarding/update/hours.ts';
import { propertyRuns } from '../support/sweep.ts';
import { openTestbed } from '../support/testbed.ts';

const patched = (text, after) => applySplices(text, patchDocument(text, parse(text), after));

test.for([
  ['quotes', `a: 'x' # one\nb:   "y"\n`, `a: 'it''s' # one\nb:   "z"\n`],
  ['text that needs quotes', 'a: x\nb: [x]\n', 'a: "yes"\nb: [x, "y, z"]\n'],
  ['a flow list', 'a: [x,  y, z] # one\nb: [ x, y ]\n', 'a: [y, w] # one\nb: [ x ]\n'],
  ['a flow mapping', 'a: { x: 1, z: 2 }\nb: {}\n', 'a: { x: 1, w: 3 }\nb: { x: [1] }\n'],
  ['a flow list on many lines', 'a: [\n  x, # one\n  z # two\n]\n', 'a: [\n  x, # one\n  z, # two\n  w\n]\n'],
  ['its last entry', 'a: [\n  x, # one\n  z # two\n]\n', 'a: [\n  x # one\n]\n'],
  ['trailing commas', 'a: [\n  x,\n  z,\n]\n', 'a: [\n  z,\n  w,\n]\n'],
  ['a block list', 'a:\n- "x" # one\n# two\n- "z" # gone\n\nb: 1\n', 'a:\n- "x" # one\n- "w"\n# two\n\nb: 1\n'],
  ['an emptied list', 'a: # one\n  - x\n  - z\nb: 1\n', 'a: [] # one\nb: 1\n'],
  ['the field after a dash', 'a:\n  - x: 1\n    z: 2 # one\n', 'a:\n  - z: 2 # one\n'],
  ['a new entry', 'a:\n  - {name: x} # one\n', 'a:\n  - {name: x} # one\n  - {name: z, b: [1]}\n'],
  ['a renamed holiday', 'a:\n- {name: x, date: z} # one\n', 'a:\n- {name: w, date: z} # one\n'],
  ['a literal', 'a: | # one\n    x\n\nb: 1\n', 'a: | # one\n    x\n      z\n\nb: 1\n'],
  ['an empty value', 'a: # one\nb:\n', 'a: 1 # one\nb: 2\n'],
  ['an alias', 'a: &one [x]\nb: *one # two\n', 'a: &one [x]\nb: [x, z] # two\n'],
  ['an anchor with its alias', 'a: &one [x]\nb: *one\n', 'a: &one [x, z]\nb: *one\n'],
])('an edit keeps the layout of %s', ([, before, after]) => {
  expect(patched(before, parse(after))).toBe(after);
});

test('any document can be edited into any other, in any style', () => {
  const scalar = fc.constantFrom('x', 'a: b', 'no', '', '# z', 'one\ntwo\n', '{ [', '09:00-10:00', 1, true, null);
  const mapping = (value) => fc.dictionary(fc.constantFrom('a', 'b', 'c,d'), value, { noNullPrototype: true });
  const around = (value) => fc.oneof(scalar, fc.array(value, { maxLength: 3 }), mapping(value));
  const content = fc.record({ a: around(around(scalar)), b: around(scalar) }, { noNullPrototype: true });
  const style = fc.record({
    collectionStyle: fc.constantFrom('any', 'flow'),
    indentSeq: fc.boolean(),
    lineWidth: fc.constantFrom(0, 20),
  });
  const property = fc.property(content, content, style, (before, after, options) => {
    expect(parse(patched(stringify(before, options), after))).toEqual(after);
  });
  fc.assert(property, propertyRuns(400));
});

test.for([
  [
    { 'Monday-Tuesday': '9am-5pm' },
    { 'mon,tue': '09:00-17:00', sat: 'all-day' },
    { 'Monday-Tuesday': '9am-5pm', sat: 'all-day' },
  ],
  [
    { 'mon-fri': '9am-5pm' },
    { 'mon-thu': '09:00-17:00', fri: '09:00-19:00' },
    { 'mon-thu': '9am-5pm', fri: '09:00-19:00' },
  ],
  [{ mon: '10pm-2am' }, { mon: '22:00-02:00', tue: '09:00-10:00' }, { mon: '10pm-2am', tue: '09:00-10:00' }],
  [{ mon: '10pm-2am', sun: 'closed' }, { mon: '22:00-03:00' }, { mon: '22:00-03:00', sun: 'closed' }],
  [{ 'sat,sun': 'closed' }, { sat: '08:00-12:00' }, { sat: '08:00-12:00', sun: 'closed' }],
])('hours that still hold keep their spelling: %j', ([written, have, expected]) => {
  expect(takeWeekly({ written, have })).toEqual(expected);
});

test('no file is replaced if one was edited in the meantime', async () => {
  const { dir, write } = await openTestbed();
  write({ 'a.yaml': 'old', 'b.yaml': 'edited' });
  const [before, after] = [Buffer.from('old'), Buffer.from('new')];
  const replacements = ['a.yaml', 'b.yaml'].map((name) => ({ file: join(dir, name), before, after }));
  expect(() => replaceFiles(replacements)).toThrow('b.yaml was edited in the meantime');
  expect(readFileSync(join(dir, 'a.yaml'), 'utf8')).toBe('old');
  expect(readdirSync(dir).sort()).toEqual(['a.yaml', 'b.yaml', 'gatehouse.yaml']);
});
