import { digestOf, own } from '../../common/json.ts';
import type { Plan } from './plan.ts';

/** What a plan for one target rests on. It is made of normal forms, which hold no secret. Saved plans store it. */
export interface Binding {
  /** The address and the settings. */
  target: string;
  /** The objects that the plan concerns, as they were read. */
  remote: string;
  /** What it would do. */
  changes: string;
}

/** By target. Null for one that was not contacted. */
export type Bindings = Record<string, Binding | null>;

export function bindingOf({ target, address, diff, report }: Plan): Binding {
  const objects = diff.pairs.map(({ key, actual }) => [key, actual?.id, diff.comparisons.get(key)?.have]);
  const drafts = diff.drafts.map(({ name, others, liveness }) => [name, others, [...liveness]]);
  const changes = report.changes.map(({ action, kind, name, scope, environment, fields, access }) => {
    return [action, kind, name, scope, environment, access, fields.map(({ path, after }) => [path, after])];
  });
  const inOrder = (items: unknown[]): string[] => items.map(digestOf).sort();
  return {
    target: digestOf([address, target.settings]),
    remote: digestOf([inOrder(objects), inOrder(drafts)]),
    changes: digestOf(inOrder(changes)),
  };
}

/** How a plan differs from the one that was reviewed, if it does. */
export function staleness(reviewed: Bindings, plan: Plan): string | undefined {
  const { name } = plan.target;
  const [then, now] = [own(reviewed, name), bindingOf(plan)];
  if (then?.target !== now.target) return `The address or settings of the target ${name} have changed.`;
  if (then.remote !== now.remote) return `The remote state of the target ${name} has changed.`;
  return then.changes === now.changes
    ? undefined
    : `The changes for the target ${name} are no longer the same: the date, the ledger or the remote state has moved on.`;
}
