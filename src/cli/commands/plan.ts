import { writeFile } from 'node:fs/promises';
import { mayWiden } from '../../common/access.ts';
import { problemsOf } from '../../common/errors.ts';
import type { Goal } from '../../engine/goal.ts';
import { preview } from '../../engine/preview.ts';
import { emptyReport, isRemoval, mergeReports, type Report } from '../../engine/report.ts';
import { savePlan } from '../../engine/saved-plan.ts';
import type { Services } from '../../engine/services.ts';
import { wholeReport } from '../../engine/whole-report.ts';
import { chooseTargets } from '../../manifest/config.ts';
import { runAccessTests, testFailures } from '../../project/access-tests.ts';
import { guardedDifferences } from '../../project/base.ts';
import { toJsonReport } from '../../report/json.ts';
import { findRepository } from '../../source/git.ts';
import { type GoalFlags, loadGoal, withServices } from '../goal.ts';
import { EXIT, type Io, jsonText, print } from '../io.ts';
import { printErrors, printReport } from '../print-report.ts';
import { directoryOf } from '../workspace.ts';

interface Flags extends GoalFlags {
  out?: string;
  detailedExitcode?: boolean;
  failOn: string[];
  comment?: boolean;
}

async function plan(services: Services, loaded: Goal, flags: Flags): Promise<Report> {
  const { revision, base } = loaded;
  // A pull request's own config has not been reviewed, so with a base only that one's addresses and guards count.
  const goal = base
    ? { ...loaded, trusted: base.revision?.config ?? { ...revision.config, targets: new Map() } }
    : loaded;
  const differences = base?.revision ? await guardedDifferences(revision, base.revision) : [];
  const unchecked =
    base && !base.revision
      ? ['The base has no usable config, so the manifests were only validated and no target was contacted.']
      : [];
  const failing = testFailures(runAccessTests(revision, revision.now)).map((problem) => ({
    ...problem,
    fix: 'It will stop the apply.',
  }));
  const planned = await Promise.all(
    chooseTargets(revision.config, flags.target).map((target) => preview(services, goal, target)),
  );
  const notes = emptyReport({
    warnings: [...[...unchecked, ...differences].map((message) => ({ message })), ...failing],
  });
  const report = mergeReports([
    notes,
    wholeReport(
      goal,
      planned.map((each) => each.report),
    ),
  ]);
  if (flags.out !== undefined && report.errors.length === 0) {
    const savedPlan = savePlan(goal, planned, services.clock.now(), flags.now);
    await writeFile(flags.out, jsonText({ ...toJsonReport(report), savedPlan }), { mode: 0o600 });
  }
  return report;
}

async function comment(report: Report, flags: Flags, io: Io): Promise<void> {
  const [{ publishComment }, { renderMarkdown }] = await Promise.all([
    import('../../forge/comment.ts'),
    import('../../report/markdown.ts'),
  ]);
  const prefix = (await findRepository(directoryOf(flags)))?.prefix ?? directoryOf(flags);
  const directory = prefix.replace(/\/$/, '') || '.';
  const { outcome, warning } = await publishComment({
    env: io.env,
    directory,
    body: renderMarkdown(report, directory),
  });
  print(io.stderr, warning ? `warning: ${warning}\n` : `The comment is ${outcome}.\n`);
}

function exitCodeOf(
  { changes, impact, accessSummary, errors }: Report,
  { failOn, detailedExitcode }: Flags,
  io: Io,
): number {
  if (errors.length > 0) return EXIT.error;
  const found = {
    widening: [...changes, ...impact, ...accessSummary].some(({ access }) => mayWiden(access)),
    delete: changes.some(isRemoval),
  };
  const hit = failOn.find((what) => found[what as keyof typeof found]);
  if (hit) print(io.stderr, `Stopped by --fail-on ${hit}.\n`);
  const breaksRule = changes.some((change) => change.breaksRule);
  return hit || breaksRule ? EXIT.held : detailedExitcode && changes.length > 0 ? EXIT.pending : EXIT.done;
}

export async function run(flags: Flags, io: Io): Promise<number> {
  const report = await loadGoal(flags, io, { savesCache: false })
    .then((goal) => withServices(flags, io, (services) => plan(services, goal, flags)))
    .catch((error: unknown) => emptyReport({ errors: problemsOf(error) }));
  await printReport(report, { ...flags, dir: directoryOf(flags) }, io);
  // The plan is already printed, so a comment that fails must not print a second report.
  const failure = flags.comment
    ? await comment(report, flags, io).catch((error: unknown) => problemsOf(error))
    : undefined;
  if (failure) printErrors({ errors: failure, warnings: [] }, io);
  return failure ? EXIT.error : exitCodeOf(report, flags, io);
}
