import { sameJson } from '../../common/json.ts';
import { normalName } from '../../common/words.ts';
import type { Lease, Owned } from '../../ledger/contract.ts';
import { identityOf } from '../../manifest/manifests.ts';
import { markOf, storeRevision } from '../../project/stored.ts';
import type { Goal } from '../goal.ts';
import type { Standing } from '../ownership/standing.ts';
import type { Guard } from '../plan/guard.ts';
import { readRecency } from '../read/gates.ts';
import { advance } from '../rollout/state.ts';
import type { Locked, Services } from '../services.ts';

// What the ledger learns whether or not the target takes the revision.

/** `keep` waits for no gate and no vendor: the manifest may be gone by the time that those are ready. */
export async function recordKept(services: Services, { target, lease }: Locked, goal: Goal): Promise<void> {
  const { revision, origin, urgency } = goal;
  const kept = new Set<string>();
  for (const [identity, { kind, metadata }] of origin === 'source' && !urgency ? revision.catalog.manifests : []) {
    if (metadata.keep) kept.add(identity).add(identityOf({ kind, name: normalName(metadata.renamedFrom ?? '') }));
  }
  const entries = (kept.size > 0 ? [...lease.record.objects] : [])
    .filter(([, owned]) => !owned.keep && kept.has(identityOf(owned)))
    .map(([key, owned]): [string, Owned] => [key, { ...owned, keep: true }]);
  // A writer that lags may have a `keep` that has been lifted since.
  if (entries.length > 0 && (await readRecency(services, goal, target, lease.record.rollout)) === 'newer')
    await lease.commit({ objects: new Map(entries) });
}

/** Urgency is noted before the vendor is read, so that a failed read does not lose it. */
export async function recordUrgency({ ledger, clock }: Services, { lease }: Locked, goal: Goal): Promise<void> {
  const { rollout } = lease.record;
  const event = { revision: markOf(goal.revision), keys: [], formerKeys: {}, isDone: false, isByHand: goal.isByHand };
  const next = advance(rollout, { type: 'hastened', ...event }, clock.now());
  if (next === rollout) return;
  await storeRevision(ledger, goal.revision);
  await lease.commit({ rollout: next });
}

/** Consent to deletes that wait at a gate lasts until it opens. */
export async function recordAllowed(lease: Lease, { record }: Guard): Promise<void> {
  const { rollout } = lease.record;
  const [known, allowed] = [rollout.deletes ?? { held: [], allowed: [] }, record?.allowed ?? []];
  if (!sameJson(known.allowed, allowed))
    await lease.commit({ rollout: { ...rollout, deletes: { ...known, allowed } } });
}

export async function recordStanding(
  { ledger }: Services,
  { address, lease }: Locked,
  standing?: Standing,
): Promise<void> {
  if (standing) await lease.commit(standing.patch);
  const former = standing?.formerName === undefined ? undefined : await ledger.acquire(standing.formerName, address);
  if (!former) return;
  // If the old name came back, its record would be out of date.
  const emptied = (entries: Map<string, unknown>) => new Map([...entries.keys()].map((key) => [key, null]));
  const { objects, deploys } = former.record;
  await former
    .commit({ objects: emptied(objects), deploys: emptied(deploys), rollout: {}, inflight: [] })
    .finally(former.release);
}
