import { join } from 'node:path';
import { groupBy, unique, without } from '../../common/collections.ts';
import { describeProblem, Refusal } from '../../common/errors.ts';
import { listInWords } from '../../common/words.ts';
import { goalOf } from '../../engine/goal.ts';
import type { Plan } from '../../engine/plan/plan.ts';
import { writing } from '../../engine/plan/step.ts';
import { preview } from '../../engine/preview.ts';
import type { Services } from '../../engine/services.ts';
import type { Target } from '../../manifest/config.ts';
import { runAccessTests, testFailures } from '../../project/access-tests.ts';
import type { Revision } from '../../project/revision.ts';
import { dialFor, withConnection } from '../../providers/connect.ts';
import { identityOfPair, manifestKeyOf, manifestKeyOfPair } from '../../providers/desired.ts';
import { readUnowned } from '../check-candidates.ts';
import { type Replacement, replaceFiles } from '../edit/replace-files.ts';
import { differingFields, driftsIn } from './drift.ts';
import { type Proposal, propose } from './propose.ts';
import { type Outcome, verify } from './verify.ts';

// `import --update`: makes the manifests say what the vendor has. It writes to no vendor and no ledger.

export interface Updated {
  readonly written: { kind: string; name: string; file: string; fields: readonly string[] }[];
  readonly skipped: { kind: string; name: string; scope?: string; file?: string; fields: string[]; reason: string }[];
  readonly warnings: string[];
}

const NO_MANIFEST = 'It has no manifest any more, and the next apply would delete it. To keep it, bring that back.';
const NOT_APPLIED =
  'These manifests are not the revision that was last applied to the target. If they held a change that was still to come, check that it has not been undone.';

async function proposalsFor(services: Services, { revision, plan }: Outcome): Promise<Proposal[]> {
  const { target, diff } = plan;
  if (writing(diff.steps.values()).length === 0) return [];
  const reading = await withConnection(target, dialFor(services, revision, target), async (connection) => {
    const exports = await connection.exportAll();
    return { diff, exports, actual: await readUnowned(connection, [...plan.desired]) };
  });
  return propose(driftsIn(revision, target, reading), revision.catalog);
}

function replacementsFor({ snapshot }: Revision, edited: Revision): Replacement[] {
  return [...edited.snapshot.files].flatMap(([path, { bytes: after }]) => {
    const before = snapshot.files.get(path)?.bytes ?? after;
    return before.equals(after) ? [] : [{ file: join(snapshot.label, path), before, after }];
  });
}

/** One entry for each proxy, as in a plan. */
function skippedFor({ manifest: { kind, name, origin }, drifts, reason = '' }: Proposal): Updated['skipped'] {
  return [...groupBy(drifts, ({ desired }) => desired.scope)].map(([scope, some]) => {
    const fields = unique(some.filter(({ have }) => have).flatMap(differingFields));
    return { kind, name, scope, file: origin.file, fields, reason };
  });
}

/** The objects that a plan would delete, but for those of the manifests that are listed already. */
function leftBehind({ diff }: Plan, listed: Updated['skipped']): Updated['skipped'] {
  const known = new Set(listed.map(manifestKeyOf));
  const deleted = [...diff.steps.values()].filter(({ action }) => action === 'delete');
  const byKey = new Map(deleted.map(({ pair }) => [manifestKeyOfPair(pair), identityOfPair(pair)]));
  return [...byKey].flatMap(([key, { kind, name, scope }]) =>
    known.has(key) ? [] : [{ kind, name, scope, fields: [], reason: NO_MANIFEST }],
  );
}

function warningsFor({ accepted, revision, plan }: Outcome): string[] {
  const failures = testFailures(runAccessTests(revision, revision.now));
  const scopes = new Set(accepted.flatMap(({ drifts }) => drifts.map(({ desired }) => desired.scope)));
  const undeployed = plan.diff.drafts.flatMap(({ name, liveness }) => {
    const behind = [...liveness].flatMap(([environment, state]) => (state === 'stale' ? environment : []));
    return scopes.has(name) && behind.length > 0
      ? `The manifests now follow the draft of ${name}, which is not yet deployed to ${listInWords(behind)}.`
      : [];
  });
  return [...failures.map((problem) => describeProblem({ ...problem, fix: 'It will stop the apply.' })), ...undeployed];
}

export async function updateManifests(services: Services, revision: Revision, target: Target): Promise<Updated> {
  const { plan, record, report } = await preview(services, goalOf(revision), target);
  if (!plan) throw new Refusal([...report.errors]);
  const start = { accepted: [], revision, plan };

  const proposals = await proposalsFor(services, start);
  const writable = proposals.filter(({ reason }) => reason === undefined);
  const { outcome, refused } = await verify(services, start, writable);

  const written = outcome.accepted
    .flatMap(({ edits }) => edits)
    .map(({ manifest: { kind, name, origin }, fields }) => ({ kind, name, file: origin.file, fields }));
  const listed = [...without(proposals, writable), ...refused].flatMap(skippedFor);
  const skipped = [...listed, ...leftBehind(outcome.plan, listed)];
  const applied = record?.rollout.current?.id;
  const mayUndo = written.length > 0 && applied !== undefined && applied !== revision.id;
  const warnings = [...(mayUndo ? [NOT_APPLIED] : []), ...warningsFor(outcome)];

  replaceFiles(replacementsFor(revision, outcome.revision));
  return { written, skipped, warnings };
}
