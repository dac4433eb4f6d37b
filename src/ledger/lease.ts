import { Refusal } from '../common/errors.ts';
import { redact, redactData } from '../common/secrets.ts';
import { batched } from './batch.ts';
import type { Lease, Patch, PendingDeploy, Rollout, TargetRecord } from './contract.ts';
import { applyPatch } from './record.ts';

/** A store's hold on one target. */
export interface Lock {
  lost: AbortSignal;
  /** Never fails: a lock that cannot be given back is already gone. */
  release(): Promise<void>;
}

/**
 * What both stores share: commits are combined and redacted, and the first one that fails ends the lease.
 * The lease is in `unreleased` until it is released, so that closing a ledger can release what is left.
 */
export function createLease(
  lock: Lock,
  record: TargetRecord,
  unreleased: Set<Lease>,
  write: (patch: Patch) => Promise<void>,
): Lease {
  const ending = new AbortController();
  const lost = ending.signal;
  const followLock = (): void => ending.abort(lock.lost.reason);
  if (lock.lost.aborted) followLock();
  else lock.lost.addEventListener('abort', followLock);

  const store = batched<Patch>(async (patches) => {
    lost.throwIfAborted();
    try {
      const patch = withoutSecrets(combine(patches));
      if (changesRecord(patch) || patch.audit?.length) await write(patch);
    } catch (error) {
      // The record in memory is now ahead of the stored one, so nothing more may build on it.
      ending.abort(error);
      throw error;
    }
  });

  let lastCommit: Promise<void> = Promise.resolve();
  let released: Promise<void> | undefined;

  async function release(): Promise<void> {
    await lastCommit.catch(() => {});
    lock.lost.removeEventListener('abort', followLock);
    await lock.release();
    unreleased.delete(lease);
  }

  const lease: Lease = {
    record,
    lost,
    async commit(patch) {
      if (released) throw new Refusal('The lock on this target has been released.');
      lost.throwIfAborted();
      applyPatch(record, patch);
      lastCommit = store(copyOf(patch));
      return lastCommit;
    },
    release() {
      released ??= release();
      return released;
    },
  };
  unreleased.add(lease);
  return lease;
}

export function changesRecord({ objects, deploys, rollout, inflight }: Patch): boolean {
  return Boolean(objects?.size || deploys?.size || rollout || inflight);
}

/** The caller may reuse its collections while the patch waits for its turn. */
function copyOf({ objects, deploys, rollout, inflight, audit }: Patch): Patch {
  return {
    objects: new Map(objects),
    deploys: new Map(deploys),
    rollout,
    inflight: inflight?.slice(),
    audit: audit?.slice(),
  };
}

function combine(patches: Patch[]): Patch {
  return {
    objects: new Map(patches.flatMap(({ objects }) => [...(objects ?? [])])),
    deploys: new Map(patches.flatMap(({ deploys }) => [...(deploys ?? [])])),
    rollout: patches.findLast(({ rollout }) => rollout)?.rollout,
    inflight: patches.findLast(({ inflight }) => inflight)?.inflight,
    audit: patches.flatMap(({ audit }) => audit ?? []),
  };
}

/** Only free text is redacted. Ids and keys must come back exactly, or ownership would be lost. */
function withoutSecrets({ objects, deploys = new Map(), rollout, inflight, audit }: Patch): Patch {
  return {
    objects,
    deploys: new Map([...deploys].map(([scope, deploy]) => [scope, deploy && redactHolds(deploy)])),
    rollout: rollout && redactReasons(rollout),
    inflight: redactData(inflight),
    audit: redactData(audit),
  };
}

function redactHolds(deploy: PendingDeploy): PendingDeploy {
  return { ...deploy, stages: deploy.stages.map((stage) => ({ ...stage, hold: stage.hold && redact(stage.hold) })) };
}

function redactReasons(rollout: Rollout): Rollout {
  const { rejected, pauses } = rollout;
  const redacted = <Item extends { reason: string }>(item: Item): Item => ({ ...item, reason: redact(item.reason) });
  return { ...rollout, rejected: rejected && redacted(rejected), pauses: pauses?.map(redacted) };
}
