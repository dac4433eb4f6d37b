import { identityOf } from '../manifest/manifests.ts';
import { recordUrgency } from './apply/remember.ts';
import type { Goal } from './goal.ts';
import { readUrgentGoals } from './read/urgency.ts';
import { reconcile } from './reconcile.ts';
import { type Change, emptyReport, failureReport, mergeReports, type Report, warningReport } from './report.ts';
import type { Locked, Services } from './services.ts';

// Urgent changes are made by a reconcile of their own, ahead of the ordinary one, which then finds them done.

export interface Hastened {
  readonly report: Report;
  readonly keptBack: readonly { change: Change; reason: string }[];
}

const subjectOf = ({ target, kind, name, scope, environment }: Change): string =>
  [target, kind, name, scope, environment].join('\t');

/** Makes the urgent changes on the way to the goal. It never rejects. */
export async function hasten(services: Services, locked: Locked, goal: Goal): Promise<Hastened> {
  const { target, lease } = locked;
  const [reports, keptBack]: [Report[], Hastened['keptBack'][number][]] = [[], []];
  try {
    for (const urgent of await readUrgentGoals(services, goal, target, lease.record.rollout)) {
      await recordUrgency(services, locked, urgent);
      const own = urgent.revision.config.targets.get(target.name) ?? target;
      const { report, urgent: plan } = await reconcile(services, { ...locked, target: own }, urgent);
      const { changes, impact, accessSummary, errors } = report;
      reports.push(emptyReport({ changes, impact, accessSummary, errors }));
      keptBack.push(...(plan?.keptBack ?? []));
    }
  } catch (error) {
    reports.push(failureReport(target.name, error));
  }
  return { report: mergeReports(reports), keptBack };
}

/** One report for both reconciles. It names each revocation that is still waiting. */
export function withHastened({ report: early, keptBack }: Hastened, rest: Report): Report {
  const again = new Map(rest.changes.map((change) => [subjectOf(change), change]));
  const isMadeUpFor = (change: Change): boolean =>
    change.result !== 'done' && again.get(subjectOf(change))?.result === 'done';
  const changes = early.changes.filter((change) => !isMadeUpFor(change));
  const unfinished = new Set(changes.filter(({ result }) => result !== 'done').map(subjectOf));
  const owed = rest.changes.filter(({ action, result }) => action === 'deploy' && result !== 'done');
  const undeployed = new Set<string | undefined>(owed.map(({ name }) => name));
  const waiting = new Map(keptBack.map((each) => [subjectOf(each.change), each]));
  const warnings = [...waiting]
    .filter(([subject, { change }]) => again.get(subject)?.result !== 'done' || undeployed.has(change.scope))
    .map(([, { change, reason }]) => {
      const where = change.scope === undefined ? '' : ` on ${change.scope}`;
      return warningReport(change.target, [
        `${identityOf(change)}${where} is kept back although it is urgent: ${reason}.`,
      ]);
    });
  const errors = early.errors.filter(({ message }) => !rest.errors.some((error) => error.message === message));
  const later = rest.changes.filter((change) => !unfinished.has(subjectOf(change)));
  return mergeReports([{ ...early, changes, errors }, { ...rest, changes: later }, ...warnings]);
}
