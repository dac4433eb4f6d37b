// Apinizer can only put one policy at one position, and each write shifts the rest. So the plan is made in terms
// of neighbours, and a position is worked out just before each write. Other people's policies are never moved.

export interface Member {
  /** Its 1-based `order`, if it has one. */
  order?: number;
  /** Not in this list yet. */
  arriving?: boolean;
  /** To be deleted, or moved to another list. */
  leaving?: boolean;
  /** The leaving member whose place it takes, unless it has an `order`. */
  replaces?: Member;
  /** Just written: if it or a neighbour must move, it is the one. */
  fresh?: boolean;
}

/** Where a write must put a member. */
export interface Slot {
  order: number;
  /** The one position that a server may take to mean "last". */
  isBeforeLast: boolean;
}

/** A member's place in its list. */
export interface Ordering {
  /** 1-based, as read and once all is written. 0 where it is not in the list. */
  position: number;
  finalPosition: number;
  /** False for a member that must be written to get to its place. */
  isPlaced: boolean;
  /** Members at the end go first, in their order: appending is what every server gets right. */
  writeOrder: number;
  /** As the list is after the writes so far. Undefined leaves the member where it is. */
  slot(): Slot | undefined;
  /** Tells that the write was accepted. */
  wrote(): void;
}

function finalOrder(members: Member[]): Member[] {
  const floating = members.filter(({ order, leaving }) => order === undefined && !leaving);
  const replacements = new Map(floating.flatMap((member) => (member.replaces ? [[member.replaces, member]] : [])));
  const list = members.flatMap((member) => {
    if (member.leaving) return replacements.get(member) ?? [];
    return member.order === undefined && !member.replaces ? [member] : [];
  });
  const ordered = members.filter(({ order }) => order !== undefined);
  for (const member of ordered.sort((left, right) => Number(left.order) - Number(right.order)))
    list.splice(Number(member.order) - 1, 0, member);
  return list;
}

/** `members` are the present ones in their order, then those that arrive. */
export function arrange(members: Member[]): Map<Member, Ordering> {
  const goal = finalOrder(members);
  let current = members.filter(({ arriving }) => !arriving);
  /** Members that already stand in the right order among themselves. */
  const placed = new Set(goal.filter((member) => member.order === undefined && !member.arriving));

  function placedNeighbours(member: Member): { previous?: Member; next?: Member } {
    const index = goal.indexOf(member);
    return {
      previous: goal.slice(0, index).findLast((each) => placed.has(each)),
      next: goal.slice(index + 1).find((each) => placed.has(each)),
    };
  }

  function standsBetweenThem(member: Member): boolean {
    const [{ previous, next }, index] = [placedNeighbours(member), current.indexOf(member)];
    return (!previous || current.indexOf(previous) < index) && (!next || index < current.indexOf(next));
  }

  function slotFor(member: Member): Slot | undefined {
    if (placed.has(member) || member.leaving) return undefined;
    const { previous, next } = placedNeighbours(member);
    const others = current.filter((each) => each !== member);
    const index = !next ? others.length : previous ? others.indexOf(previous) + 1 : 0;
    return { order: index + 1, isBeforeLast: index === others.length - 1 };
  }

  function noteWrite(member: Member): void {
    if (placed.has(member)) return;
    const slot = slotFor(member);
    current = current.filter((each) => each !== member);
    if (!slot) return;
    current.splice(slot.order - 1, 0, member);
    placed.add(member);
  }

  const candidates = goal.filter((member) => member.order !== undefined && !member.arriving);
  for (const member of candidates.sort((left, right) => Number(left.fresh ?? 0) - Number(right.fresh ?? 0)))
    if (standsBetweenThem(member)) placed.add(member);

  const lastPlaced = goal.findLastIndex((member) => placed.has(member));
  const orderingOf = (member: Member): Ordering => {
    const index = goal.indexOf(member);
    return {
      position: current.indexOf(member) + 1,
      finalPosition: index + 1,
      isPlaced: placed.has(member),
      writeOrder: index > lastPlaced ? index - goal.length : index,
      slot: () => slotFor(member),
      wrote: () => noteWrite(member),
    };
  };
  return new Map(members.map((member) => [member, orderingOf(member)]));
}
