import { find } from './access.ts';

/**
 * Every head that the branch has had, in order. One that a force push brings back is there twice. A head has the
 * trailers of its commit, and in `flags` those of each `apply` that was run on it.
 */
export function openHeads() {
  const all = [];
  return {
    all,
    push(head) {
      const last = all.at(-1);
      // The first valid commit after an invalid urgent one inherits its urgency.
      const mayInherit = last?.revision.isBroken && mayBeUrgent(last);
      all.push({ ...head, mayInherit, index: all.length, label: `c${all.length}`, flags: [] });
      return all.at(-1);
    },
    newest: () => all.at(-1),
    newestValid: () => all.findLast(({ revision }) => !revision.isBroken),
    /** Those after one head, up to and with another. */
    between: (older, newer = all.at(-1)) => all.slice((older?.index ?? -1) + 1, newer.index + 1),
    /** The last head up to this one that has a manifest for the identity. */
    lastWith: (id, head) => all.slice(0, head.index + 1).findLast(({ revision }) => find(revision, id)),
  };
}

export const isSameRevision = (one, other) => one !== undefined && one.content === other?.content;

/** All that people have said of a head. Not all of it need have reached the controller. */
export const consentsOf = (head) => [head.trailers, ...head.flags];

export const mayBeUrgent = (head) => head.mayInherit || consentsOf(head).some(({ urgent }) => urgent);
