import { groupBy, remember, unique } from '../../../common/collections.ts';
import { sameJson } from '../../../common/json.ts';
import type { Order } from '../../contract.ts';
import { type ItemType, linksOf } from '../model.ts';
import { optionsFor, type Write } from './options.ts';
import type { Reaches } from './reach.ts';
import { type State, usersIn } from './states.ts';

// A policy's access comes from up to five objects, and no write changes two of them. So each object's next write is
// chosen such that every policy stays within what it gives now and what it will give. That holds after any failure too.

/** An object's next write. Its `order` and `needs` name objects by their ids. */
export interface Move extends Write {
  readonly order: Order;
  /** What must be created first. */
  readonly needs: readonly string[];
}

export interface MoveContext {
  readonly after: State;
  readonly reaches: Reaches;
  wasTried(id: string, write: Write): boolean;
}

const STAGES = ['narrows', 'mixed', 'create', 'widens', 'delete'] as const;
const TYPES: ItemType[] = ['policy', 'doorGroup', 'schedule', 'holidayGroup'];

/** A phase holds one type of object, so that no two of its writes bear on a policy in ways that were not checked. */
function phaseOf(stage: (typeof STAGES)[number], type: ItemType | undefined): number {
  const place = stage === 'create' || stage === 'delete' ? 0 : TYPES.indexOf(type ?? 'policy');
  return STAGES.indexOf(stage) * TYPES.length + (stage === 'widens' ? TYPES.length - 1 - place : place);
}

const isClear = ({ order, needs }: Move): boolean => !order.after && !order.handsOverTo && needs.length === 0;

/** Which policies the `changed` objects bear on, and which of those objects make up a policy now or after. */
function bearingsOf(now: State, changed: ReadonlySet<string>, after: State) {
  const users = usersIn(now);
  const policiesOn = (id: string): string[] =>
    now.get(id)?.type === 'policy' ? [id] : (users.get(id) ?? []).flatMap(policiesOn);
  const partsOf = (state: State, id: string): string[] => [
    id,
    ...linksOf(state.get(id)).flatMap((link) => partsOf(state, link)),
  ];

  function changingIn(policy: string): string[] {
    const objects = unique([...partsOf(now, policy), ...partsOf(after, policy)]);
    return objects.filter((id) => changed.has(id) && (id === policy || after.has(id)));
  }

  const concerned = unique([...changed].flatMap((id) => (after.get(id)?.type === 'policy' ? id : policiesOn(id))));
  return { policiesOn, changingIn, concerned };
}

/** Returns a function that gives the changed objects which share a policy with one. */
export function tiesAmong(now: State, changed: ReadonlySet<string>, after: State): (id: string) => string[] {
  const { concerned, changingIn } = bearingsOf(now, changed, after);
  const sharing = concerned.map(changingIn).flatMap((changing) => changing.map((id) => ({ id, changing })));
  const ties = groupBy(sharing, ({ id }) => id);
  return (id) => unique((ties.get(id) ?? []).flatMap(({ changing }) => changing));
}

/** Returns a function that tells when a write may go. */
function judgeOf(now: State, changed: ReadonlySet<string>, { after, reaches }: MoveContext) {
  const { policiesOn, changingIn, concerned } = bearingsOf(now, changed, after);
  const sides = new Map<string, ReturnType<typeof readSides>>();
  const sidesOf = (policy: string) => remember(sides, policy, () => readSides(policy));

  function readSides(policy: string) {
    return { was: reaches.of(now, policy), is: reaches.of(after, policy), changing: changingIn(policy) };
  }

  let gains: ReturnType<typeof gainsByDoor> | undefined;

  function gainsByDoor() {
    const parts = concerned.flatMap((policy) => {
      const { was, is } = sidesOf(policy);
      return reaches.beyond(is, was).flatMap((part) => part.doors.map((door) => ({ door, part, policy })));
    });
    return groupBy(parts, ({ door }) => door);
  }

  function judgePolicy(policy: string, id: string, { item }: Write) {
    const { was, is, changing } = sidesOf(policy);
    const result = reaches.of({ get: (each) => (each === id ? item : now.get(each)) }, policy);
    const lost = reaches.beyond(was, result);
    if (lost.length > 0) gains ??= gainsByDoor();
    const heirs = lost.flatMap((part) =>
      part.doors
        .flatMap((door) => gains?.get(door) ?? [])
        .filter((gain) => gain.policy !== policy && reaches.coincide(part, gain.part)),
    );
    return {
      loses: lost.length > 0,
      gains: !reaches.isWithin(result, was),
      after: reaches.isWithin(result, was, is) ? undefined : changing,
      handsOverTo: [
        ...(reaches.keeps(result, was, is) ? [] : changing),
        ...unique(heirs.map((gain) => gain.policy)).flatMap((heir) => sidesOf(heir).changing),
      ],
    };
  }

  return (id: string, write: Write): Move => {
    const [was, needs] = [now.get(id), linksOf(write.item).filter((link) => changed.has(link) && !now.has(link))];
    if (!was || (!write.item && was.type !== 'policy'))
      return { ...write, needs, order: { phase: phaseOf(was ? 'delete' : 'create', undefined) } };
    const verdicts = needs.length > 0 ? [] : policiesOn(id).map((policy) => judgePolicy(policy, id, write));
    const others = (ids: string[]): string[] => unique(ids).filter((other) => other !== id);
    const [loses, gives] = [verdicts.some((each) => each.loses), verdicts.some((each) => each.gains)];
    const heirs = others(verdicts.flatMap(({ handsOverTo }) => handsOverTo));
    const isSafe = verdicts.every((each) => !each.after);
    const awaited = others(verdicts.flatMap((each) => each.after ?? []));
    const order = {
      phase: phaseOf(loses ? (gives ? 'mixed' : 'narrows') : 'widens', was.type),
      // With nothing else to wait for, it waits for another write of its own.
      after: isSafe ? undefined : awaited.length > 0 ? awaited : [id],
      handsOverTo: heirs.length > 0 ? heirs : undefined,
    };
    return { ...write, needs, order };
  };
}

/** The next move of each of the `changed` objects, by id. */
export function nextMoves(now: State, changed: ReadonlySet<string>, context: MoveContext): Map<string, Move> {
  const judge = judgeOf(now, changed, context);
  const judged = (id: string, writes: (Write | undefined)[]): Move[] =>
    writes.flatMap((write) => {
      const isIdle = !write || sameJson(write.item, now.get(id)) || (write.isTriedOnce && context.wasTried(id, write));
      return isIdle ? [] : judge(id, write);
    });

  function choose(id: string): Move {
    const { writes, meet } = optionsFor(id, now, context.after);
    const whole = judged(id, writes);
    const isStalled = whole.some((move) => !move.isOfHolders && !isClear(move));
    const all = [...whole, ...(isStalled ? judged(id, [meet]) : [])];
    const possible = all.filter(({ order, needs }) => !order.after && needs.length === 0);
    const clear = possible.filter(isClear).sort((left, right) => left.order.phase - right.order.phase);
    // With no other difference, it is renamed.
    return clear[0] ?? possible[0] ?? all[0] ?? judge(id, { item: now.get(id) });
  }

  const moves = new Map([...changed].map((id) => [id, choose(id)]));
  if ([...moves.values()].some(isClear)) return moves;
  for (const [id, { order }] of moves) {
    const join = order.handsOverTo && judged(id, [optionsFor(id, now, context.after).join]).find(isClear);
    if (join) moves.set(id, join);
  }
  return moves;
}

/** The objects that will have to be written although somebody may be locked out for the time being. */
export function lockingOut(start: State, changed: ReadonlySet<string>, context: MoveContext): Set<string> {
  const [now, open, forced] = [new Map(start), new Set(changed), new Set<string>()];
  for (let round = 0; open.size > 0 && round < STAGES.length * TYPES.length * 2; round++) {
    const possible = [...nextMoves(now, open, context)].filter(
      ([, move]) => !move.order.after && move.needs.length === 0,
    );
    const clear = possible.filter(([, move]) => isClear(move));
    const pool = clear.length > 0 ? clear : possible;
    const phase = pool.reduce((lowest, [, { order }]) => Math.min(lowest, order.phase), Infinity);
    for (const [id, { item, order }] of pool.filter(([, move]) => move.order.phase === phase)) {
      if (order.handsOverTo) forced.add(id);
      if (item) now.set(id, item);
      else now.delete(id);
      if (sameJson(item, context.after.get(id))) open.delete(id);
    }
  }
  return forced;
}
