import type { AccessState } from '../access/model.ts';
import type { Target } from '../manifest/config.ts';
import { addressOf, withConnection } from '../providers/connect.ts';
import type { AccessRequest } from '../providers/contract.ts';
import type { Goal } from './goal.ts';
import { planTarget } from './plan/plan.ts';
import { pairsGoingAhead } from './plan/rules.ts';
import { readDiff } from './read/inputs.ts';
import { dialFor, type Services } from './services.ts';

// Who may get in on a target, for `who`, `test --live` and the dashboard. Nothing here writes.

export interface AccessQuery extends AccessRequest {
  /** The state after an apply, in place of the actual one. */
  readonly planned?: boolean;
}

export async function readAccessState(
  services: Services,
  goal: Goal,
  target: Target,
  query: AccessQuery,
): Promise<AccessState> {
  const address = await addressOf(target, goal.trusted, services.env);
  const record = await services.ledger.read(target.name, address);
  return withConnection(target, dialFor(services, target, goal), async (connection) => {
    const { inputs, diff } = await readDiff(services, connection, goal, { target, address, record });
    const accessOf = await connection.readAccess(query);
    if (!query.planned) return accessOf(diff.pairs, []).before;
    const { changes, sequence } = planTarget(goal, inputs, diff, accessOf, services.clock.now());
    const { after } = accessOf(diff.pairs, pairsGoingAhead(changes, sequence));
    const held = changes.some(({ change }) => change.hold)
      ? ['some changes would be held, and are not counted in']
      : [];
    return { ...after, gaps: [...after.gaps, ...held] };
  });
}
