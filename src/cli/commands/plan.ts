import { writeFile } from 'node:fs/promises';
import { mayWiden } from '../../common/access.ts';
import { problemsOf } from '../../common/errors.ts';
import { chooseTargets, forecast, wholeReport } from '../../engine/forecast.ts';
import { emptyReport, isRemoval, mergeReports, type Report } from '../../engine/report.ts';
import type { Run } from '../../engine/run.ts';
import { savePlan } from '../../engine/saved-plan.ts';
import { runAccessTests, testFailures } from '../../project/access-tests.ts';
import { guardedDifferences } from '../../project/base.ts';
import { toJsonReport } from '../../report/json.ts';
import { findRepository } from '../../source/git.ts';
import { EXIT, type Io, jsonText, print } from '../io.ts';
import { openRun, type RunFlags } from '../open-run.ts';
import { printErrors, printReport } from '../print-report.ts';
import { directoryOf } from '../workspace.ts';

interface Flags extends RunFlags {
  out?: string;
  detailedExitcode?: boolean;
  failOn: string[];
  comment?: boolean;
}

async function plan(opened: Run, flags: Flags): Promise<Report> {
  const { revision, base } = opened;
  const run = { ...opened, trusted: base && (base.revision?.config ?? { ...revision.config, targets: new Map() }) };
  const differences = base?.revision ? await guardedDifferences(revision.config, base.revision.config) : [];
  const unchecked =
    base && !base.revision
      ? ['The base has no usable config, so the manifests were only validated and no target was contacted.']
      : [];
  const failing = testFailures(runAccessTests(revision, revision.now)).map((problem) => ({
    ...problem,
    fix: 'It will stop the apply.',
  }));
  const forecasts = await Promise.all(chooseTargets(run, flags.target).map((target) => forecast(run, target)));
  const notes = emptyReport({
    warnings: [...[...unchecked, ...differences].map((message) => ({ message })), ...failing],
  });
  const report = mergeReports([
    notes,
    wholeReport(
      run,
      forecasts.map((each) => each.report),
    ),
  ]);
  if (flags.out !== undefined && report.errors.length === 0) {
    await writeFile(flags.out, jsonText(savePlan(run, forecasts, toJsonReport(report), flags.now)), { mode: 0o600 });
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

function exitCodeOf({ changes, accessSummary, errors }: Report, { failOn, detailedExitcode }: Flags, io: Io): number {
  if (errors.length > 0) return EXIT.error;
  const found = {
    widening: [...changes, ...accessSummary].some(({ access }) => mayWiden(access)),
    delete: changes.some(isRemoval),
  };
  const hit = failOn.find((what) => found[what as keyof typeof found]);
  if (hit) print(io.stderr, `Stopped by --fail-on ${hit}.\n`);
  return hit ? EXIT.held : detailedExitcode && changes.length > 0 ? EXIT.pending : EXIT.done;
}

export async function run(flags: Flags, io: Io): Promise<number> {
  const report = await openRun(flags, io, false)
    .then((opened) => plan(opened, flags).finally(() => opened.ledger.close()))
    .catch((error: unknown) => emptyReport({ errors: problemsOf(error) }));
  await printReport(report, { ...flags, dir: directoryOf(flags) }, io);
  // The plan is already printed, so a comment that fails must not print a second report.
  const failure = flags.comment
    ? await comment(report, flags, io).catch((error: unknown) => problemsOf(error))
    : undefined;
  if (failure) printErrors({ errors: failure, warnings: [] }, io);
  return failure ? EXIT.error : exitCodeOf(report, flags, io);
}
