import { sameJson } from '../common/json.ts';
import type { Lease, Owned } from '../ledger/contract.ts';
import type { Revision } from '../project/revision.ts';
import type { Desired } from '../providers/contract.ts';
import { providerOf } from '../providers/registry.ts';
import { CONFIG_FILE } from '../source/snapshot.ts';
import { writeOnly } from './execute.ts';
import { admit } from './gates.ts';
import { emptyReport, type Report } from './report.ts';
import type { Run } from './run.ts';
import type { Step } from './survey.ts';
import { skipsGates } from './trailers.ts';
import { type Locked, prepare } from './turn.ts';

// Reading and comparing a large estate takes a second, and an edit may be an urgent revocation. So when a revision only
// edits a few objects in place, those are read, written and read back first, by the usual rules. The full turn follows.

const LARGE_ESTATE = 500;
const MOST_EDITS = 20;

/** Undefined if anything comes, goes or changes its identity. */
function editsInPlace(before: Desired[], after: Desired[]): Desired[] | undefined {
  if (before.length !== after.length) return undefined;
  const edits: Desired[] = [];
  for (const [index, now] of after.entries()) {
    const was = before[index] as Desired;
    // A document that has not changed is not parsed again, so its spec is the very same object.
    if (was.placed.manifest.spec === now.placed.manifest.spec) continue;
    const identity = ({ key, vendorName, alias, placed }: Desired) => [
      key,
      vendorName,
      alias,
      placed.manifest.metadata,
    ];
    if (!sameJson(identity(was), identity(now)) || edits.push(now) > MOST_EDITS) return undefined;
  }
  return edits;
}

/** Taking a name, or an object that is not the recorded one, needs a look at all the others. */
function isPlainUpdate({ action, pair: { desired, owned, remote }, comparison }: Step): boolean {
  return (
    action === 'update' && !comparison.hold && remote?.id === owned?.id && remote?.vendorName === desired?.vendorName
  );
}

/** The lease, with a record that shows only these objects. Commits still go to the whole. */
function narrowed(lease: Lease, objects: Map<string, Owned>): Lease {
  return { ...lease, record: Object.create(lease.record, { objects: { value: objects } }) };
}

/** Returns what it got done. `previous` is the revision on which the target last converged. */
export async function headStart(run: Run, locked: Locked, previous: Revision): Promise<Report> {
  const { target, lease } = locked;
  const { rollout, objects, inflight } = lease.record;
  const [before = [], after = []] = [previous, run.revision].map(({ desired }) => desired.get(target.name));
  const [oldConfig, config] = [previous, run.revision].map(({ snapshot }) => snapshot.files.get(CONFIG_FILE)?.id);
  const isSettled = rollout.current?.id === previous.id && rollout.verifiedAt !== undefined && inflight.length === 0;
  const isEligible =
    providerOf(target).standsAlone && after.length >= LARGE_ESTATE && isSettled && oldConfig === config;
  const edits = (isEligible && editsInPlace(before, after)) || [];
  const owned = new Map(
    edits.flatMap(({ key }) => (objects.get(key)?.id === undefined ? [] : [[key, objects.get(key) as Owned]])),
  );
  if (edits.length === 0 || owned.size < edits.length) return emptyReport();
  const { gate } = await admit(run, target, rollout);
  // Once the revision is under way, a trailer on any commit but the last would go unread.
  if (gate || (await skipsGates(run, rollout))) return emptyReport();

  const focused: Run = {
    ...run,
    onlyOwned: true,
    revision: { ...run.revision, desired: new Map([[target.name, edits]]) },
  };
  const { session, plan, lease: part } = await prepare(focused, { ...locked, lease: narrowed(lease, owned) });
  try {
    if (![...plan.survey.steps.values()].every(isPlainUpdate)) return emptyReport();
    await writeOnly(focused, session, part, plan);
  } finally {
    await session.close();
  }
  // Whatever did not succeed is planned, tried and reported by the full turn.
  const changes = plan.report.changes.filter(({ result }) => result === 'done');
  const accessSummary = plan.report.accessSummary.filter(({ name }) => changes.some((change) => change.name === name));
  return emptyReport({ changes, accessSummary });
}
