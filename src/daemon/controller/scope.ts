import { sameJson } from '../../common/json.ts';
import type { Scope } from '../../engine/goal.ts';
import { verifiedAtFor } from '../../engine/rollout/state.ts';
import type { Locked } from '../../engine/services.ts';
import { identityOf } from '../../manifest/manifests.ts';
import type { Revision } from '../../project/revision.ts';
import type { Desired } from '../../providers/contract.ts';
import { wishOf } from '../../providers/desired.ts';
import { providerOf } from '../../providers/registry.ts';
import { CONFIG_FILE } from '../../source/snapshot.ts';

// Which of a target's objects a new revision, or a new day, concerns.

const LARGE_TARGET = 500;
const MOST_EDITS = 20;

/** None if anything comes, goes or changes its identity. */
function editsInPlace(before: Desired[], after: Desired[]): Desired[] {
  const identity = ({ key, vendorName, alias, placed }: Desired) => [key, vendorName, alias, placed.manifest.metadata];
  // A document that has not changed is not parsed again, so its spec is the very same object.
  const edits = [...after.entries()].filter(
    ([at, { placed }]) => placed.manifest.spec !== before[at]?.placed.manifest.spec,
  );
  const isFew = before.length === after.length && edits.length <= MOST_EDITS;
  const isInPlace = isFew && edits.every(([at, edit]) => sameJson(identity(before[at] as Desired), identity(edit)));
  return isInPlace ? edits.map(([, edit]) => edit) : [];
}

/**
 * What to reconcile first, after a target has converged on `before`. Reading and diffing a large target takes a second,
 * and an edit may be an urgent revocation.
 */
export function scopeOfEdits(before: Revision, after: Revision, { target, lease }: Locked): Scope {
  const { rollout, objects, inflight } = lease.record;
  const [was = [], all = []] = [before, after].map(({ desired }) => desired.get(target.name));
  const [oldConfig, config] = [before, after].map(({ snapshot }) => snapshot.files.get(CONFIG_FILE)?.id);
  const isAtRest = verifiedAtFor(rollout, before.id) !== undefined && inflight.length === 0 && oldConfig === config;
  // A rule, like a key, is judged by all the policies.
  const needsAll = after.rules.has(target.name) || target.settings.readHolders;
  const edits = isAtRest && !needsAll && all.length >= LARGE_TARGET ? editsInPlace(was, all) : [];
  const keys =
    edits.length > 0
      ? providerOf(target)
          .related(edits, all)
          .map(({ key }) => key)
      : [];
  const isPart = keys.length > 0 && keys.length < all.length && keys.every((key) => objects.get(key)?.id !== undefined);
  return isPart ? new Set(keys) : 'all';
}

/** The manifests that want something else of a target only because time has passed between two compilations. */
export function movedByDate(before: Revision | undefined, after: Revision, target: string): Set<string> {
  const [was = [], is = []] = [before?.desired.get(target), after.desired.get(target)];
  if (before?.id !== after.id || was === is) return new Set();
  const [wanted, wants] = [was, is].map((all) => new Map(all.map((each) => [each.key, wishOf(each)])));
  return new Set([...was, ...is].filter(({ key }) => wanted?.get(key) !== wants?.get(key)).map(identityOf));
}
