import { sortedSet } from '../../common/collections.ts';
import { digestOf } from '../../common/json.ts';

/**
 * Gives each target to one member, so that no member has two more than another. The order of the arguments does not
 * count. A target goes to the member that it ranks first among those with room, so few move when the members change.
 */
export function assignTargets(targets: readonly string[], members: readonly number[]): Map<string, number> {
  const names = sortedSet(targets);
  const evenShare = Math.floor(names.length / members.length);
  let spare = names.length % members.length;
  const loads = new Map(members.map((member) => [member, 0]));
  const assignment = new Map<string, number>();
  for (const target of names) {
    const room = spare > 0 ? evenShare + 1 : evenShare;
    const [best] = [...loads]
      .filter(([, load]) => load < room)
      .map(([member, load]) => ({ member, load, rank: digestOf([target, member]) }))
      .sort((left, right) => (left.rank < right.rank ? -1 : 1));
    if (!best) break;
    if (best.load === evenShare) spare--;
    loads.set(best.member, best.load + 1);
    assignment.set(target, best.member);
  }
  return assignment;
}
