import type { Revision } from '../project/revision.ts';
import { problemInWords } from '../report/wording.ts';
import type { Log } from './log.ts';
import type { SourceStatus } from './view.ts';

const MOST_WARNINGS = 50;

export function logRevision(log: Log, { id, snapshot, catalog, warnings }: Revision): void {
  log.info({ commit: snapshot.commit?.sha, revision: id, manifests: catalog.manifests.size }, 'Revision loaded');
  for (const warning of warnings.slice(0, MOST_WARNINGS)) log.warn({ warning: problemInWords(warning) }, 'Warning');
}

/** Returns a function that tells of a refused commit, or of a notice, when it is news. */
export function sourceNews(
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
