import { readFile } from 'node:fs/promises';
import { codeOf, Refusal } from '../../common/errors.ts';
import { type Applied, applyAll } from '../../engine/apply-all.ts';
import type { Goal } from '../../engine/goal.ts';
import { emptyReport, hasFailed, isUnfinished } from '../../engine/report.ts';
import { localStaleness, parseSavedPlan, type SavedPlan } from '../../engine/saved-plan.ts';
import type { Services } from '../../engine/services.ts';
import { chooseTargets } from '../../manifest/config.ts';
import { requirePassingTests } from '../../project/access-tests.ts';
import { renderOutcome } from '../../report/text.ts';
import { type GoalFlags, loadGoal, withServices } from '../goal.ts';
import { EXIT, type Io, paintFor, print, stopSignal } from '../io.ts';
import { printErrors, printReport } from '../print-report.ts';
import { confirmPlan, progressLine } from '../terminal.ts';
import { directoryOf } from '../workspace.ts';

async function readSaved(file: string): Promise<SavedPlan> {
  const text = await readFile(file, 'utf8').catch((error: unknown) => {
    throw new Refusal(
      `The plan ${file} cannot be read (${codeOf(error)}).`,
      'To apply a directory, name it with --dir.',
    );
  });
  return parseSavedPlan(file, text);
}

async function apply(
  services: Services,
  goal: Goal,
  flags: GoalFlags & { yes?: boolean },
  saved: SavedPlan | undefined,
  io: Io,
): Promise<Applied & { shown?: boolean }> {
  const stale = saved ? localStaleness(saved, goal.revision) : [];
  if (stale.length > 0) return { report: emptyReport(), stale };
  requirePassingTests(goal.revision, goal.revision.now);
  const targets = chooseTargets(goal.revision.config, saved ? Object.keys(saved.targets) : flags.target);
  const progress = progressLine(io.stderr);
  const stop = stopSignal(io);
  let shown = false;
  const applied = await applyAll({ ...services, stop, onProgress: progress.advance }, goal, targets, {
    expected: saved?.targets,
    onStart: ({ changes }) => progress.start(changes.length),
    confirm:
      flags.yes || saved
        ? undefined
        : (plan) => {
            shown = true;
            return confirmPlan(plan, flags.format, io, stop);
          },
  }).finally(progress.clear);
  return { ...applied, shown };
}

export async function run(given: GoalFlags & { yes?: boolean }, io: Io, planFile: string | undefined): Promise<number> {
  const saved = planFile === undefined ? undefined : await readSaved(planFile);
  if (saved && (given.base ?? given.target[0] ?? given.redeploy ?? given.reassert) !== undefined) {
    throw new Refusal(
      'A saved plan brings its own --base, --target, --redeploy and --reassert.',
      'Give them to "plan --out".',
    );
  }
  const flags = saved ? { ...given, ...saved.consent, base: saved.base, now: given.now ?? saved.now } : given;
  const goal = await loadGoal(flags, io, { savesCache: true });
  const { report, stale, declined, shown } = await withServices(flags, io, (services) =>
    apply(services, goal, flags, saved, io),
  );
  const errors = [
    ...report.errors,
    ...(stale ?? []).map((message) => ({ message, fix: 'The plan is stale, so nothing was written. Plan again.' })),
  ];
  if (shown && (flags.format ?? 'text') === 'text') {
    print(io.stdout, declined ? 'Nothing was written.\n' : renderOutcome(report, paintFor(io.stdout, io.env)));
    printErrors({ errors, warnings: [] }, io);
  } else {
    await printReport({ ...report, errors }, { ...flags, dir: directoryOf(flags) }, io);
  }
  if (stale) return EXIT.held;
  if (hasFailed(report) || declined) return EXIT.error;
  return report.changes.some(({ result }) => result === 'held')
    ? EXIT.held
    : isUnfinished(report)
      ? EXIT.error
      : EXIT.done;
}
