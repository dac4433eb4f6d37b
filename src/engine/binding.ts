import { digestOf } from '../common/json.ts';
import type { Target } from '../manifest/config.ts';
import type { TargetPlan } from './plan.ts';

/** What a plan for one target rests on. It is made of normal forms, which hold no secret. */
export interface Binding {
  /** The address and the settings. */
  target: string;
  /** The objects that the plan concerns, as they were read. */
  remote: string;
  /** What it would do. */
  changes: string;
}

export function bindingOf(target: Target, { address, survey, report }: TargetPlan): Binding {
  const objects = survey.pairs.map(({ key, remote }) => [key, remote?.id, survey.comparisons.get(key)?.have]);
  const drafts = [...(survey.study.drafts ?? [])].map(([scope, { others, liveness }]) => [
    scope,
    others,
    [...liveness],
  ]);
  const inOrder = (items: unknown[]): string[] => items.map(digestOf).sort();
  return {
    target: digestOf([address, target.settings]),
    remote: digestOf([inOrder(objects), inOrder(drafts)]),
    changes: digestOf(
      inOrder(
        report.changes.map(({ action, kind, name, scope, environment, fields, access }) => [
          action,
          kind,
          name,
          scope,
          environment,
          access,
          fields.map(({ path, after }) => [path, after]),
        ]),
      ),
    ),
  };
}

/** What has changed since the plan was made, in words. */
export function staleness(name: string, then: Binding | undefined, now: Binding): string | undefined {
  if (then?.target !== now.target) return `The address or settings of the target ${name} have changed.`;
  if (then.remote !== now.remote) return `The remote state of the target ${name} has changed.`;
  return then.changes === now.changes
    ? undefined
    : `The changes for the target ${name} are no longer the same: the date, the ledger or the remote state has moved on.`;
}
