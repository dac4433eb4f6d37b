import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startTykDashboard } from '../../src/sandbox/index.ts';
import { restriction, token } from '../support/manifests.ts';
import { openTestbed, summary } from '../support/testbed.ts';

async function withSavedPlan(...flags) {
  const testbed = await openTestbed({ targets: ['tyk', 'gateway'] });
  testbed.declare(token('a'), token('b'), token('c'));
  testbed.commit();
  await testbed.converge();
  testbed.declare(token('a', { tags: ['new'] }), token('c'), restriction('hours'));
  if (flags.includes('--base')) testbed.loseLedger();
  const file = join(testbed.root, 'plan.json');
  const plan = await testbed.plan('--out', file, ...flags);
  testbed.clearLogs();
  return { testbed, file, plan, applyFile: () => testbed.run('apply', file, '--format', 'json') };
}

test.for([[[]], [['--base', 'HEAD']]])(
  'a plan saved with %j is applied as it was shown, unasked, and only once',
  async ([flags]) => {
    const { testbed, plan, applyFile } = await withSavedPlan(...flags);
    const { code, json } = await applyFile();
    expect([code, summary(json.changes)]).toEqual([0, summary(plan.json.changes)]);
    expect(summary(json.changes)).toContain('delete TokenPolicy/b');
    testbed.clearLogs();
    expect([(await applyFile()).code, testbed.writes()]).toEqual([3, []]);
  },
);

test.for([
  ['a manifest', (testbed) => testbed.declare(token('a')), /manifests have changed/],
  [
    "a target's settings",
    (testbed) => testbed.configure({ tyk: {}, gateway: { environments: ['production'] } }),
    /settings of the target gateway/,
  ],
  [
    'the guards',
    (testbed) => testbed.configure(['tyk', 'gateway'], { safety: { maxDeletes: 99 } }),
    /guards in the config/,
  ],
  [
    'an object that it changes',
    (testbed) => testbed.tyk.editPolicy('a', { rate: 7 }),
    /remote state of the target tyk/,
  ],
  ['an object that it leaves', (testbed) => testbed.tyk.removePolicy('c'), /remote state of the target tyk/],
  ["somebody's draft", (testbed) => testbed.apinizer.editDraft('Orders'), /remote state of the target gateway/],
  [
    'the address',
    async (testbed) => {
      const other = await startTykDashboard();
      onTestFinished(other.close);
      testbed.env.TYK_URL = other.url;
    },
    /address or settings of the target tyk/,
  ],
])('a change to %s makes it stale: apply says so, writes nothing and exits 3', async ([, change, says]) => {
  const { testbed, applyFile } = await withSavedPlan();
  await change(testbed);
  const { code, stderr } = await applyFile();
  expect([code, stderr, testbed.writes()]).toEqual([3, expect.stringMatching(says), []]);
});

test.for([
  ['cut off', (text) => text.slice(0, 200), /not a saved plan, or is damaged/],
  ['from a newer release', (text) => text.replaceAll('"formatVersion": 1', '"formatVersion": 2'), /newer Gatehouse/],
])('a plan that is %s is refused', async ([, spoil, says]) => {
  const { testbed, file, applyFile } = await withSavedPlan();
  writeFileSync(file, spoil(readFileSync(file, 'utf8')));
  const { code, stderr } = await applyFile();
  expect([code, stderr, testbed.writes()]).toEqual([1, expect.stringMatching(says), []]);
});

test('a plan of format 1 still opens, and is judged by what it is bound to', async () => {
  const testbed = await openTestbed({ targets: ['tyk'] });
  testbed.declare(token('a'));
  const { code, stderr } = await testbed.run('apply', 'test/pull-requests/plan-format-1.json');
  // Only the sandbox's port differs from when it was saved.
  expect([code, stderr.match(/error: .*/g)]).toEqual([
    3,
    [expect.stringContaining('address or settings of the target tyk')],
  ]);
});
