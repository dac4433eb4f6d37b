import type { Target } from '../../manifest/config.ts';
import type { OpenConnection } from '../../providers/connect.ts';
import type { AccessOf } from '../../providers/contract.ts';
import { type Goal, rulesAt } from '../goal.ts';
import type { Diff } from '../plan/diff.ts';
import { writing } from '../plan/step.ts';

/** Reads who holds what. A plan that writes nothing and has no rule to check needs none of it. */
export async function readAccess(
  connection: OpenConnection,
  goal: Goal,
  target: Target,
  diff: Diff,
): Promise<AccessOf | undefined> {
  const rules = rulesAt(target, goal);
  if (rules.length === 0 && !goal.urgency && writing(diff.steps.values()).length === 0) return undefined;
  // A pull request must not be able to have people's data read, so this comes from the trusted config.
  const withPeople = goal.trusted.targets.get(target.name)?.settings.readHolders === true;
  const resources = rules.flatMap((rule) => rule.resources.map(({ name }) => name));
  return connection.abandonOnStop(connection.readAccess({ withPeople, resources }));
}
