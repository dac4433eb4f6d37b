import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { advance, stateOf } from '../../src/engine/rollout/state.ts';

const MANUAL = readFileSync('docs/architecture.md', 'utf8');
const mark = (id) => ({ id, commit: `commit of ${id}`, time: '2027-01-01T00:00:00.000Z' });
const after = (rollout, event) => advance(Object.freeze(rollout), event, 0);

const EVENTS = {
  admitted: { type: 'admitted', revision: mark('next'), hasWindow: false },
  converged: { type: 'converged' },
  rejected: { type: 'rejected', id: 'bad', reason: 'A probe failed.', hasWindow: false },
  hastened: { type: 'hastened', revision: mark('urgent'), keys: ['DoorPolicy/staff'], formerKeys: {}, isDone: true },
};

const verified = after(after({}, { ...EVENTS.admitted, revision: mark('good') }), EVENTS.converged);
const applying = after(verified, { ...EVENTS.admitted, revision: mark('bad') });
const reverting = after(applying, EVENTS.rejected);
const ROLLOUTS = { new: {}, applying, verified, reverting, reverted: after(reverting, EVENTS.converged) };

test("the manual's table has every transition, and no other", () => {
  const documented = [...MANUAL.matchAll(/^\| `(\w+)` +\| `(\w+)` +\|.*\| `(\w+)` +\|$/gm)].map((row) => row.slice(1));
  const made = Object.entries(ROLLOUTS).flatMap(([state, rollout]) => {
    expect(stateOf(rollout)).toBe(state);
    return Object.entries(EVENTS).map(([name, event]) => [state, name, stateOf(after(rollout, event))]);
  });
  expect(made.filter(([from, , to]) => from !== to).sort()).toEqual(documented.sort());
});

test('a revert goes back to the good revision, and bars the one that failed until another comes', () => {
  expect(ROLLOUTS.reverted).toMatchObject({ current: { id: 'good' }, good: { id: 'good' }, rejected: { id: 'bad' } });
  expect(after(ROLLOUTS.reverted, { ...EVENTS.admitted, revision: mark('good') })).toEqual(ROLLOUTS.reverted);
  expect(after(ROLLOUTS.reverted, EVENTS.admitted).rejected).toBeUndefined();
});

test('another commit with the same content does not start the soak again', () => {
  const revision = { ...mark('good'), commit: 'an empty commit' };
  const next = advance(advance(verified, { ...EVENTS.admitted, revision }, 5000), EVENTS.converged, 5000);
  expect(next).toMatchObject({ current: revision, good: revision, verifiedAt: verified.verifiedAt });
});

test("the manual's walk names only files that exist, each once", () => {
  const named = [...MANUAL.matchAll(/`((?:engine|daemon|project|providers|http|cli)\/[\w/-]+\.ts)`/g)].map(
    ([, file]) => file,
  );
  expect(named.filter((file, at) => named.indexOf(file) < at || !readFileSync(`src/${file}`, 'utf8'))).toEqual([]);
  expect(named.length).toBeGreaterThan(20);
});
