import { digestOf } from '../common/json.ts';
import { identityOf } from '../manifest/manifests.ts';
import type { Revision } from '../project/revision.ts';

/** The manifests that want something else of a target only because time has passed between two compilations. */
export function movedByDate(before: Revision | undefined, after: Revision, target: string): Set<string> {
  const [was = [], is = []] = [before?.desired.get(target), after.desired.get(target)];
  if (before?.id !== after.id || was === is) return new Set();
  const [wanted, wants] = [was, is].map((all) => new Map(all.map(({ key, body }) => [key, digestOf(body)])));
  return new Set([...was, ...is].filter(({ key }) => wanted?.get(key) !== wants?.get(key)).map(identityOf));
}
