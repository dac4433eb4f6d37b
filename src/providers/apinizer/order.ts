// Apinizer can only put one policy at one position, and each write shifts the rest. So the plan is made in terms
// of neighbours, and a position is worked out just before each write. Other people's policies are never moved.

export interface Member {
  /** Its 1-based `order`, if it has one. */
  order?: number;
  /** Not in this list yet. */
  arriving?: boolean;
  /** To be deleted, or moved to another list. */
  leaving?: boolean;
  /** Just written: if it or a neighbour must move, it is the one. */
  fresh?: boolean;
}

export interface Arrangement {
  /** False for a member that must be written to get to its place. */
  isPlaced(member: Member): boolean;
  /** 1-based. */
  positionOf(member: Member): number;
  /** Members at the end go first: only "last" is a position that Apinizer always gets right. */
  turnOf(member: Member): number;
  /** The `order` to send with the member's write; undefined leaves it where it is. */
  orderFor(member: Member): number | undefined;
  /** Tells that the write was accepted. */
  wrote(member: Member): void;
}

function finalOrder(members: Member[]): Member[] {
  const staying = members.filter(({ leaving }) => !leaving);
  const list = staying.filter(({ order }) => order === undefined);
  const ordered = staying
    .filter(({ order }) => order !== undefined)
    .sort((left, right) => Number(left.order) - Number(right.order));
  for (const member of ordered) list.splice(Number(member.order) - 1, 0, member);
  return list;
}

/** `members` are the present ones in their order, then those that arrive. */
export function arrange(members: Member[]): Arrangement {
  const goal = finalOrder(members);
  const current = members.filter(({ arriving }) => !arriving);
  const placed = new Set(goal.filter((member) => member.order === undefined && !member.arriving));
  const neighbours = (member: Member): { previous?: Member; next?: Member } => {
    const index = goal.indexOf(member);
    return {
      previous: goal.slice(0, index).findLast((each) => placed.has(each)),
      next: goal.slice(index + 1).find((each) => placed.has(each)),
    };
  };

  const candidates = goal.filter((member) => member.order !== undefined && !member.arriving);
  for (const member of [...candidates.filter(({ fresh }) => !fresh), ...candidates.filter(({ fresh }) => fresh)]) {
    const [{ previous, next }, index] = [neighbours(member), current.indexOf(member)];
    if ((!previous || current.indexOf(previous) < index) && (!next || index < current.indexOf(next)))
      placed.add(member);
  }
  const lastPlaced = goal.findLastIndex((member) => placed.has(member));
  const start = [...current];
  const others = (member: Member): Member[] => current.filter((each) => each !== member);

  function indexFor(member: Member): number {
    const { previous, next } = neighbours(member);
    return next ? others(member).indexOf(previous as Member) + 1 : others(member).length;
  }

  return {
    isPlaced: (member) => placed.has(member),
    positionOf: (member) => start.indexOf(member) + 1,
    turnOf: (member) => goal.indexOf(member) - (goal.indexOf(member) > lastPlaced ? goal.length : 0),
    orderFor: (member) => (placed.has(member) ? undefined : indexFor(member) + 1),
    wrote(member) {
      if (placed.has(member)) return;
      const [index, rest] = [indexFor(member), others(member)];
      current.splice(0, current.length, ...(member.leaving ? rest : rest.toSpliced(index, 0, member)));
      if (!member.leaving) placed.add(member);
    },
  };
}
