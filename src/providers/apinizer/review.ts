import { allOf, isEverOpen, type Timetable } from '../../calendar/timetable.ts';
import { groupBy } from '../../common/collections.ts';
import { describePosition } from '../../common/errors.ts';
import { isBlank } from '../../common/json.ts';
import { quote } from '../../common/words.ts';
import type { CompileContext, Desired } from '../contract.ts';
import { admittedHours, isActive, zoneOf } from './meaning.ts';
import { type Body, listKey, placeInWords, TIME_RESTRICTION } from './model.ts';

function checkOrders(onProxy: Desired<Body>[]): void {
  const ordered = onProxy.filter(({ body }) => body.order !== undefined);
  for (const [first, ...others] of groupBy(ordered, ({ body }) => `${body.order} ${listKey(body)}`).values()) {
    for (const { placed, body, scope = '' } of others) {
      const other = first && describePosition(first.placed.cursor.at('order').position());
      placed.cursor
        .at('order')
        .error(
          `"order: ${body.order}" is used twice in ${placeInWords(body)} of ${quote(scope)}: here and at ${other}.`,
          'Give each its own.',
        );
    }
  }
}

/** Every policy must pass, so two that allow different hours shut the proxy altogether. */
function warnOfLockouts(onProxy: Desired<Body>[], today: number): void {
  const restrictions = onProxy.flatMap((desired): { desired: Desired<Body>; hours: Timetable }[] => {
    const { policy } = desired.body;
    const applies =
      policy.type === TIME_RESTRICTION && !desired.part && isActive(policy) && isBlank(policy.policyCondition);
    const hours = applies && admittedHours(policy, today);
    if (hours && !isEverOpen(hours, today))
      desired.placed.cursor.warn(`${desired.name} never lets a call through.`, 'Check its hours and its action.');
    return hours && isEverOpen(hours, today) ? [{ desired, hours }] : [];
  });
  for (const [index, { desired, hours }] of restrictions.entries()) {
    const clash = restrictions.slice(0, index).find((other) => {
      const [ours, theirs] = [desired.body, other.desired.body];
      const shareCalls = !ours.endpoint || !theirs.endpoint || ours.endpoint === theirs.endpoint;
      return (
        shareCalls && zoneOf(ours.policy) === zoneOf(theirs.policy) && !isEverOpen(allOf([hours, other.hours]), today)
      );
    });
    if (!clash) continue;
    desired.placed.cursor.warn(
      `The hours of ${desired.name} and ${clash.desired.name} never overlap. Both must pass, so every call to ${desired.scope} would be refused.`,
      'Put all the hours in one policy.',
    );
  }
}

export function reviewPolicies(desired: Desired<Body>[], { now }: CompileContext): void {
  for (const onProxy of groupBy(desired, ({ scope }) => scope).values()) {
    checkOrders(onProxy);
    warnOfLockouts(onProxy, Math.floor(now / 86_400_000));
  }
}
