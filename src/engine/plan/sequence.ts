import type { Impact } from '../../access/impact.ts';
import type { PolicyEffect } from '../../access/judge.ts';
import { mayNarrow, mayWiden } from '../../common/access.ts';
import { groupBy, unique } from '../../common/collections.ts';
import type { Order } from '../../providers/contract.ts';
import type { PlannedChange } from './changes.ts';
import type { Diff } from './diff.ts';
import type { Sequence } from './order.ts';

// Narrow first and widen last. This is for objects that take effect one by one; a draft takes effect whole.

const PHASES = { narrows: 0, mixed: 1, unknown: 1, none: 2, widens: 2 };

/** A loss is no revocation where all who are known to hold the policy have it made up for. */
function revokingKeys(effects: readonly PolicyEffect[], impact: readonly Impact[]): Set<string> {
  const rows = impact.flatMap(({ through, access }) => through.map((policy) => ({ policy, access })));
  const byPolicy = groupBy(rows, ({ policy }) => policy);
  const revokes = ({ name, access }: PolicyEffect): boolean =>
    mayNarrow(access) && (byPolicy.get(name)?.some((row) => mayNarrow(row.access)) ?? true);
  return new Set(effects.filter(revokes).flatMap(({ causes }) => causes));
}

export function sequenceOf(
  changes: readonly PlannedChange[],
  { isAtomic }: Diff,
  effects: readonly PolicyEffect[],
  impact: readonly Impact[],
): Sequence {
  const steps = changes.flatMap(({ change: { access, scope }, steps: own }) =>
    own
      .filter(({ action, comparison }) => scope === undefined && action !== 'adopt' && !comparison.order)
      .map(({ key, action, comparison: { isEntangled } }) => {
        // Holders may name a policy before it exists, and one that gives nothing can then only stop them.
        const isStop = action === 'create' && isEntangled && access === 'none';
        return { key, access, phase: PHASES[isStop ? 'narrows' : access], isEntangled };
      }),
  );
  const reached = (access: 'widens' | 'narrows') =>
    effects
      .filter((effect) => effect.access === access)
      .flatMap(({ causes, resources }) => causes.flatMap((key) => resources.map((resource) => ({ key, resource }))));
  const losses = groupBy(steps.length > 0 ? reached('narrows') : [], ({ key }) => key);
  const gains = groupBy(losses.size > 0 ? reached('widens') : [], ({ resource }) => resource);
  const takers = steps.filter(({ phase }) => phase < PHASES.widens);
  const [entangled, byKey] = [
    takers.filter(({ isEntangled }) => isEntangled),
    new Map(steps.map((step) => [step.key, step])),
  ];

  function orderFor({ key, access, phase, isEntangled }: (typeof steps)[number]): Order {
    const before = mayWiden(access) ? (isEntangled ? takers : entangled).filter((other) => other.phase < phase) : [];
    const heirs = (losses.get(key) ?? []).flatMap(({ resource }) => gains.get(resource) ?? []).map((gain) => gain.key);
    // An heir that is entangled with this one has to come after it.
    const free = isEntangled ? [] : unique(heirs).filter((heir) => heir !== key && !byKey.get(heir)?.isEntangled);
    const after = before.map((other) => other.key);
    return isAtomic ? { phase: 0, after } : { phase, after, handsOverTo: free };
  }

  return { orders: new Map(steps.map((step) => [step.key, orderFor(step)])), revoking: revokingKeys(effects, impact) };
}
