import { type Impact, impactOf } from '../../access/impact.ts';
import type { PolicyEffect } from '../../access/judge.ts';
import type { Transition } from '../../access/model.ts';
import { groupBy } from '../../common/collections.ts';
import type { Change, Report } from '../report.ts';
import type { PlannedChange } from './changes.ts';

/** What a transition does, to each policy and to each holder. */
export interface Judgement {
  readonly transition: Transition | undefined;
  readonly effects: readonly PolicyEffect[];
  readonly impact: readonly Impact[];
}

export function judgementOf(
  transition: Transition | undefined,
  effects: readonly PolicyEffect[],
  now: number,
): Judgement {
  const policies = new Set(effects.map(({ name }) => name));
  return { transition, effects, impact: transition && policies.size > 0 ? impactOf(transition, policies, now) : [] };
}

/** What the plan says of access: the impact on each holder, and the effect on each policy taken alone. */
export function accessReport(
  target: string,
  { transition, effects, impact }: Judgement,
  changes: readonly PlannedChange[],
  deploys: readonly Change[],
): Pick<Report, 'impact' | 'accessSummary' | 'gaps'> {
  const drift = changes.filter(({ change }) => change.origin === 'drift');
  const drifted = new Set(drift.flatMap(({ steps }) => steps.map(({ key }) => key)));
  const isDrift = ({ causes }: PolicyEffect): boolean => causes.length > 0 && causes.every((key) => drifted.has(key));
  const byPolicy = groupBy(effects, ({ name }) => name);
  const healsDrift = ({ through }: Impact): boolean =>
    drifted.size > 0 && through.every((name) => byPolicy.get(name)?.every(isDrift));
  const told = new Set(impact.flatMap(({ through }) => through));
  const foreign = deploys.filter(({ access }) => access !== 'none');
  return {
    impact: impact.map((each) => ({ ...each, target, drift: healsDrift(each) || undefined })),
    accessSummary: [
      ...effects.map((effect) => {
        const { kind, name, access, text, resources } = effect;
        return {
          target,
          kind,
          name,
          access,
          text,
          drift: isDrift(effect) || undefined,
          isInImpact: resources.length > 0 && told.has(name),
        };
      }),
      ...foreign.map(({ kind, name, access, environment }) => {
        return { target, kind, name, access, text: `a deploy to ${environment} ships more than these changes` };
      }),
    ],
    gaps: effects.length > 0 ? (transition?.after.gaps ?? []).map((gap) => `${target}: ${gap}`) : [],
  };
}
