import { unique } from '../common/collections.ts';
import { compareParameterPolicies } from '../parameters/compare.ts';
import type { Goal } from './goal.ts';
import { emptyReport, mergeReports, type Report, warningReport } from './report.ts';

/** Parameter policies have no vendor to read, so only a base shows what a change does to them. */
function parameterEffects({ base, revision }: Goal): Report['accessSummary'] {
  const [before, after] = [base?.revision?.parameterPolicies, revision.parameterPolicies];
  if (!before) return [];
  const names = unique([...before.keys(), ...after.keys()]).filter(
    (name) => !base?.newer.has(`ParameterPolicy/${name}`),
  );
  return names.flatMap((name) =>
    compareParameterPolicies(before.get(name), after.get(name))
      .filter(({ access }) => access !== 'none')
      .map((effect) => ({ ...effect, target: '/v1/decide', kind: 'ParameterPolicy', name })),
  );
}

/** The targets' reports, and what concerns the revision as a whole. */
export function wholeReport(goal: Goal, reports: Report[]): Report {
  const [general, { warnings }] = [warningReport(undefined, goal.base?.warnings ?? []), goal.revision];
  const accessSummary = parameterEffects(goal);
  return mergeReports([general, emptyReport({ warnings }), ...reports, emptyReport({ accessSummary })]);
}
