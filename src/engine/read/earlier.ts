import type { RevisionMark, Rollout } from '../../ledger/contract.ts';
import type { Revision } from '../../project/revision.ts';
import { recallRevision } from '../../project/stored.ts';
import { manifestKeyOf } from '../../providers/desired.ts';
import type { Goal } from '../goal.ts';
import { urgentOver } from '../rollout/state.ts';
import type { Services } from '../services.ts';

// The revisions that a target has had, from the ledger.

export function recall({ ledger }: Services, { revision }: Goal, mark: RevisionMark): Promise<Revision | undefined> {
  return recallRevision(ledger, mark, revision.snapshot, revision.now, revision.cache);
}

/** A revision from before a target was renamed, with that target under its present name. */
function withTargetAs(revision: Revision, name: string, formerName = name): Revision {
  const { config, desired, rules } = revision;
  const former = config.targets.has(name) ? undefined : config.targets.get(formerName);
  if (!former) return revision;
  const targets = new Map([...config.targets].filter(([each]) => each !== formerName)).set(name, { ...former, name });
  return {
    ...revision,
    config: { ...config, targets },
    desired: new Map(desired).set(name, desired.get(formerName) ?? []),
    rules: new Map(rules).set(name, rules.get(formerName) ?? []),
  };
}

/**
 * What a target enforces with one of its revisions: that, and the urgent changes of later ones, but for those of
 * `except`. Undefined if the ledger lacks any of them, since less would hand access back.
 */
export async function readEnforced(
  services: Services,
  goal: Goal,
  target: string,
  rollout: Rollout,
  mark: RevisionMark | undefined,
  except?: string,
): Promise<Revision | undefined> {
  const read = async (each: RevisionMark): Promise<Revision | undefined> => {
    const revision = await recall(services, goal, each);
    return revision && withTargetAs(revision, target, rollout.formerName);
  };
  let enforced = mark && (await read(mark));
  for (const { revision, keys, formerKeys = {} } of urgentOver(rollout, mark).filter(
    (each) => each.revision.id !== except,
  )) {
    const urgent = keys.length > 0 ? await read(revision) : enforced;
    if (!enforced || !urgent) return undefined;
    const [taken, replaced] = [new Set(keys), new Set([...keys, ...Object.values(formerKeys)])];
    const desired = new Map(enforced.desired).set(target, [
      ...(enforced.desired.get(target) ?? []).filter((each) => !replaced.has(manifestKeyOf(each))),
      ...(urgent.desired.get(target) ?? []).filter((each) => taken.has(manifestKeyOf(each))),
    ]);
    enforced = { ...enforced, desired };
  }
  return enforced;
}
