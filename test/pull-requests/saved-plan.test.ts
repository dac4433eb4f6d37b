import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startTykDashboard } from '../../src/sandbox/index.ts';
import { openEstate, summary } from '../support/estate.ts';
import { restriction, token } from '../support/manifests.ts';

async function withSavedPlan(...flags) {
  const estate = await openEstate({ targets: ['tyk', 'gateway'] });
  estate.declare(token('a'), token('b'), token('c'));
  estate.commit();
  await estate.converge();
  estate.declare(token('a', { tags: ['new'] }), token('c'), restriction('hours'));
  if (flags.includes('--base')) estate.loseLedger();
  const file = join(estate.root, 'plan.json');
  const plan = await estate.plan('--out', file, ...flags);
  estate.clearLogs();
  return { estate, file, plan, applyFile: () => estate.run('apply', file, '--format', 'json') };
}

test.for([[[]], [['--base', 'HEAD']]])(
  'a plan saved with %j is applied as it was shown, unasked, and only once',
  async ([flags]) => {
    const { estate, plan, applyFile } = await withSavedPlan(...flags);
    const { code, json } = await applyFile();
    expect([code, summary(json.changes)]).toEqual([0, summary(plan.json.changes)]);
    expect(summary(json.changes)).toContain('delete TokenPolicy/b');
    estate.clearLogs();
    expect([(await applyFile()).code, estate.writes()]).toEqual([3, []]);
  },
);

test.for([
  ['a manifest', (estate) => estate.declare(token('a')), /manifests have changed/],
  [
    "a target's settings",
    (estate) => estate.configure({ tyk: {}, gateway: { environments: ['production'] } }),
    /settings of the target gateway/,
  ],
  [
    'the guards',
    (estate) => estate.configure(['tyk', 'gateway'], { safety: { maxDeletes: 99 } }),
    /guards in the config/,
  ],
  ['an object that it changes', (estate) => estate.tyk.editPolicy('a', { rate: 7 }), /remote state of the target tyk/],
  ['an object that it leaves', (estate) => estate.tyk.removePolicy('c'), /remote state of the target tyk/],
  ["somebody's draft", (estate) => estate.apinizer.editDraft('Orders'), /remote state of the target gateway/],
  [
    'the address',
    async (estate) => {
      const other = await startTykDashboard();
      onTestFinished(other.close);
      estate.env.TYK_URL = other.url;
    },
    /address or settings of the target tyk/,
  ],
])('a change to %s makes it stale: apply says so, writes nothing and exits 3', async ([, change, says]) => {
  const { estate, applyFile } = await withSavedPlan();
  await change(estate);
  const { code, stderr } = await applyFile();
  expect([code, stderr, estate.writes()]).toEqual([3, expect.stringMatching(says), []]);
});

test.for([
  ['cut off', (text) => text.slice(0, 200), /not a saved plan, or is damaged/],
  ['from a newer release', (text) => text.replaceAll('"formatVersion": 1', '"formatVersion": 2'), /newer Gatehouse/],
])('a plan that is %s is refused', async ([, spoil, says]) => {
  const { estate, file, applyFile } = await withSavedPlan();
  writeFileSync(file, spoil(readFileSync(file, 'utf8')));
  const { code, stderr } = await applyFile();
  expect([code, stderr, estate.writes()]).toEqual([1, expect.stringMatching(says), []]);
});

test('a plan of format 1 still opens, and is judged by what it is bound to', async () => {
  const estate = await openEstate({ targets: ['tyk'] });
  estate.declare(token('a'));
  const { code, stderr } = await estate.run('apply', 'test/pull-requests/plan-format-1.json');
  // Only the sandbox's port differs from when it was saved.
  expect([code, stderr.match(/error: .*/g)]).toEqual([
    3,
    [expect.stringContaining('address or settings of the target tyk')],
  ]);
});
