import { withoutTimes } from '../../access/counterexample.ts';
import type { Change } from '../../engine/report.ts';
import type { Revision } from '../../project/revision.ts';
import { accessLines, problemInWords, sentenceOf } from '../../report/wording.ts';
import type { Log } from '../log.ts';
import type { SourceStatus } from '../view.ts';
import type { TargetResult, TargetState, TargetStatus } from './status.ts';

// What the log says of reconciles and of the source. What it has said already, it does not repeat.

const MOST_WARNINGS = 50;
const MOST_CHANGES_LOGGED = 200;
const LEVELS: Partial<Record<TargetState, 'warn' | 'error'>> = { held: 'warn', reverted: 'error' };

function logChange(log: Log, change: Change): void {
  const { target, action, kind, name, scope, environment, access, result, message: reason } = change;
  const fields = change.fields.map(({ path }) => path);
  log[result === 'done' ? 'info' : 'warn'](
    { target, action, kind, name, scope, environment, access, result, reason, fields },
    result === undefined ? 'Drift found' : `Change ${result}`,
  );
}

export function logResult(log: Log, { report }: TargetResult, status: TargetStatus, previous: TargetStatus): void {
  const { name: target, state, reason, counts, revision } = status;
  const isNews =
    state !== previous.state ||
    withoutTimes(reason ?? '') !== withoutTimes(previous.reason ?? '') ||
    status.offeredRevision !== previous.offeredRevision ||
    counts.drift > previous.counts.drift;
  const changes = report.changes.filter(({ result }) => result === 'done' || isNews);
  for (const change of changes.slice(0, MOST_CHANGES_LOGGED)) logChange(log, change);
  for (const effect of counts.applied > 0 ? accessLines(report).slice(0, MOST_CHANGES_LOGGED) : [])
    log.info({ target, access: effect.access, effect: sentenceOf(effect) }, 'Access');
  const told = new Set(previous.warnings.map(withoutTimes));
  for (const warning of status.warnings.filter((each) => !told.has(withoutTimes(each))))
    log.warn({ target, warning }, 'Warning');
  const level = state === 'failed' ? 'error' : !isNews && counts.applied === 0 ? 'debug' : LEVELS[state];
  const errors = status.errors.length > 1 ? status.errors : undefined;
  log[level ?? 'info'](
    { target, state, reason, errors, commit: revision?.commit, revision: revision?.id, ...counts },
    `Target ${state}`,
  );
}

export function logRevision(log: Log, { id, snapshot, catalog, warnings }: Revision): void {
  log.info({ commit: snapshot.commit?.sha, revision: id, manifests: catalog.manifests.size }, 'Revision loaded');
  for (const warning of warnings.slice(0, MOST_WARNINGS)) log.warn({ warning: problemInWords(warning) }, 'Warning');
}

/** Returns a function that tells of a refused commit, or of a notice, when it is news. */
export function sourceReporter(
  log: Log,
  notify: (lines: string[]) => void,
): (status: SourceStatus, hasRevision: boolean) => void {
  let told: { rejection?: string; notice?: string } = {};
  return ({ rejection, notice }, hasRevision) => {
    if (rejection && JSON.stringify(rejection) !== told.rejection) {
      log.error(
        rejection,
        hasRevision
          ? 'The newest revision is not valid; the last good one stays in force'
          : 'There is no valid revision',
      );
      notify([`Gatehouse refused ${rejection.commit?.slice(0, 7) ?? 'the newest revision'}.`, ...rejection.errors]);
    }
    if (notice !== undefined && notice !== told.notice) log.warn({ notice }, 'Source');
    if (notice === undefined && told.notice !== undefined) log.info('The source is in order again');
    told = { rejection: JSON.stringify(rejection), notice };
  };
}
