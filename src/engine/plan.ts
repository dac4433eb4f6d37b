import { type Problem, Refusal } from '../common/errors.ts';
import { count, listInWords } from '../common/words.ts';
import type { TargetRecord } from '../ledger/contract.ts';
import { identityOf } from '../manifest/manifests.ts';
import type { Desired, Estate, Finding } from '../providers/contract.ts';
import { identityOfPair } from '../providers/desired.ts';
import { type Group, groupSteps } from './changes.ts';
import { baseDesired, type Claim, claimsOf, sparingMoved } from './claims.ts';
import { draftWarnings, planShipment, type Shipment, type Situation } from './deploy-plan.ts';
import { guardDeletes, type Verdict } from './guard.ts';
import { markOrigins } from './origin.ts';
import { type AccessNote, type Change, isRemoval, type Report } from './report.ts';
import type { Run } from './run.ts';
import type { Session } from './session.ts';
import { type Survey, survey } from './survey.ts';
import { unsettledness } from './unsettled.ts';

export interface TargetPlan {
  address: string;
  desired: Desired[];
  survey: Survey;
  groups: Group[];
  shipments: Shipment[];
  guard: Verdict;
  /** Its changes are those of `groups` and `shipments`, so applying fills in their results. */
  report: Report;
}

export interface Standpoint {
  address: string;
  record: TargetRecord;
  /** The run holds the lock, and may tidy up after one that died. */
  mayWrite: boolean;
}

export function readEstate(
  { connection }: Session,
  desired: Desired[],
  claims: Map<string, Claim>,
  record: TargetRecord,
  recovering = false,
): Promise<Estate> {
  return connection.read({ desired, owned: [...claims.values()], scopes: [...record.deploys.keys()], recovering });
}

function situationsOf(
  run: Run,
  { study }: Survey,
  groups: Group[],
  record: TargetRecord,
  declared: Desired[] = [],
): Situation[] {
  const written = new Set(
    groups.filter(({ change }) => change.action !== 'adopt' && !change.hold).map(({ change }) => change.scope),
  );
  const recorded = new Set(study.drafts ? [...record.objects.values()].map(({ scope }) => scope) : []);
  const inBase = new Set(study.drafts ? declared.map(({ scope }) => scope) : []);
  return [...(study.drafts ?? [])].map(([scope, draft]) => ({
    scope,
    // Our mark goes with our last object, whose removal may not be live yet.
    draft: inBase.has(scope) ? { ...draft, marked: true } : draft,
    pending: record.deploys.get(scope),
    written: written.has(scope),
    recorded: recorded.has(scope),
    redeploy: run.consent.redeploy === true,
    reverting: run.reverting === true,
  }));
}

function ledgerWarnings({ record, address }: Standpoint): string[] {
  const moved = record.objects.size === 0 && record.otherAddresses.length > 0;
  return [
    ...(moved
      ? [
          `The ledger knows this target at ${listInWords(record.otherAddresses)}. At the new address ${address} its entries do not count, so nothing is pruned.`,
        ]
      : []),
    ...(record.inflight.length > 0
      ? [
          `An earlier run stopped, or is still busy, with ${count(record.inflight.length, 'write')} under way. Applying finishes its work.`,
        ]
      : []),
  ];
}

function surveyWarnings({ pairs, comparisons, released, study }: Survey): string[] {
  const unseen = pairs.flatMap((pair) => {
    const fields = pair.desired ? comparisons.get(pair.key)?.unseen : undefined;
    return fields?.length ? [`${pair.desired?.vendorName} (${listInWords(fields, 4)})`] : [];
  });
  const kept = released.filter(({ owned }) => !owned?.part).map((pair) => identityOf(identityOfPair(pair)));
  return [
    ...(study.warnings ?? []),
    ...(unseen.length > 0
      ? [
          `The server hides fields of ${listInWords(unseen)}, so drift in them cannot be seen. --reassert writes them again.`,
        ]
      : []),
    ...(kept.length > 0 ? [`No longer managed, and kept at the vendor: ${listInWords(kept)}.`] : []),
  ];
}

function restUnsettled(run: Run, groups: Group[]): string[] {
  return groups.flatMap(({ change, steps }) => {
    const unsettled = steps.map(unsettledness).find(Boolean);
    if (unsettled?.resting && run.unattended) change.hold ??= unsettled.warning;
    return unsettled ? [`${identityOf(change)}: ${unsettled.warning}`] : [];
  });
}

function accessNotes(target: string, findings: Finding[], groups: Group[], deploys: Change[]): AccessNote[] {
  const drifting = new Set(
    groups.filter(({ change }) => change.origin === 'drift').flatMap(({ steps }) => steps.map(({ key }) => key)),
  );
  return [
    ...findings.map(({ causes, kind, name, access, text }) => ({
      target,
      kind,
      name,
      access,
      text,
      drift: causes.every((key) => drifting.has(key)) || undefined,
    })),
    ...deploys
      .filter(({ access }) => access !== 'none')
      .map(({ kind, name, access, environment }) => ({
        target,
        kind,
        name,
        access,
        text: `a deploy to ${environment} ships more than these changes`,
      })),
  ];
}

function surveyBase(
  session: Session,
  declared: Desired[],
  claims: Map<string, Claim>,
  estate: Estate,
): Survey | undefined {
  try {
    return survey(session.provider, declared, claims, estate);
  } catch (error) {
    // A base that no longer fits the vendor says nothing about drift.
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}

/** Reads the target and works out what it needs. It writes nothing. */
export async function planTarget(run: Run, session: Session, standpoint: Standpoint): Promise<TargetPlan> {
  const { target, provider } = session;
  const { address, record, mayWrite } = standpoint;
  const desired = run.revision.desired.get(target.name) ?? [];
  const declared = await baseDesired(run, target, address);
  const claims = await sparingMoved(run, target, claimsOf(record, declared));
  const died =
    record.inflight.length > 0 ||
    [...record.objects.values()].some(({ id, unconfirmed }) => id === undefined || unconfirmed);
  const estate = await readEstate(session, desired, claims, record, mayWrite && died);
  const surveyed = survey(provider, desired, claims, estate, {
    reassert: run.consent.reassert,
    reverting: run.reverting,
  });

  const changing = [...surveyed.steps.values()].filter(({ action }) => action !== 'adopt').map(({ pair }) => pair);
  const findings = changing.length > 0 ? surveyed.study.judge(changing) : [];
  const groups = groupSteps(target.name, surveyed, findings);
  if (run.base) markOrigins(groups, declared && surveyBase(session, declared, claims, estate));
  const unsettled = restUnsettled(run, groups);
  const guard = await guardDeletes(run, groups, surveyed, record.rollout);
  for (const { change } of groups) if (isRemoval(change)) change.hold ??= guard.hold;

  const situations = situationsOf(run, surveyed, groups, record, declared);
  const shipments = situations.map((situation) => planShipment(target, provider.draftKind ?? 'Draft', situation));
  const deploys = target.environments.flatMap(({ name }) =>
    shipments.flatMap(({ changes }) => changes.get(name) ?? []),
  );
  const changes = [...groups.map(({ change }) => change), ...deploys];
  const messages = [
    ...ledgerWarnings(standpoint),
    ...surveyWarnings(surveyed),
    ...unsettled,
    ...draftWarnings(situations, shipments),
  ];
  if (run.base && !declared && run.base.revision?.config.targets.has(target.name)) {
    messages.push('The base had this target at another address, so what it declared does not count as ours here.');
  }
  const warnings = messages.map((message): Problem & { target: string } => ({ target: target.name, message }));
  const report = { changes, accessSummary: accessNotes(target.name, findings, groups, deploys), warnings, errors: [] };
  return { address, desired, survey: surveyed, groups, shipments, guard, report };
}
