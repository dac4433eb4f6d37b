import fc from 'fast-check';
import { expect, it } from 'vitest';
import { assignTargets } from '../../src/ledger/postgres/assignment.ts';
import { numbered } from './samples.ts';

it('spreads every target evenly, in whatever order it is told', () => {
  fc.assert(
    fc.property(fc.nat(40), fc.uniqueArray(fc.nat(), { minLength: 1, maxLength: 7 }), (amount, members) => {
      const assignment = assignTargets(numbered(amount), members);
      const loads = members.map((member) => [...assignment.values()].filter((chosen) => chosen === member).length);
      expect(assignment.size).toBe(amount);
      expect(Math.max(...loads) - Math.min(...loads)).toBeLessThanOrEqual(1);
      expect(assignTargets(numbered(amount).reverse(), members.toReversed())).toEqual(assignment);
    }),
  );
});

it('leaves most targets with the survivors when a member goes', () => {
  const before = assignTargets(numbered(30), [1, 2, 3]);
  const after = assignTargets(numbered(30), [1, 2]);
  expect(numbered(30).filter((target) => before.get(target) === after.get(target)).length).toBeGreaterThan(15);
});

it('assigns nothing without members', () => {
  expect(assignTargets(['hq'], [])).toEqual(new Map());
});
