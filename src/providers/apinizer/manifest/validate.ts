import type { Day } from '../../../calendar/days.ts';
import { allOf, isEverOpen, type Timetable } from '../../../calendar/timetable.ts';
import { zoneSignature } from '../../../calendar/zone.ts';
import { asList, groupBy } from '../../../common/collections.ts';
import { describePosition } from '../../../common/errors.ts';
import { type JsonObject, sameJson } from '../../../common/json.ts';
import { normalName, quote } from '../../../common/words.ts';
import type { Catalog, Placed } from '../../../manifest/catalog.ts';
import type { Target } from '../../../manifest/config.ts';
import type { CompileContext, Desired } from '../../contract.ts';
import { admittedHours, isActive, zoneOf } from '../access/semantics.ts';
import { tidyCondition } from '../diff/normal-form.ts';
import { type Body, calledInWords, listKey, placeInWords, TIME_RESTRICTION } from '../model.ts';
import type { ApinizerSettings, PlacementSpec } from './schema.ts';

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

interface Restriction {
  desired: Desired<Body>;
  hours: Timetable;
}

/** The time restrictions that every call to their proxy or endpoint meets. */
function restrictionsIn(onProxy: Desired<Body>[], today: Day): Restriction[] {
  return onProxy.flatMap((desired) => {
    const { policy, pipeline } = desired.body;
    if (policy.type !== TIME_RESTRICTION || desired.part || pipeline === 'error') return [];
    const hours = isActive(policy) && !tidyCondition(policy.policyCondition) && admittedHours(policy, today);
    return hours ? [{ desired, hours }] : [];
  });
}

function neverOverlap(one: Restriction, other: Restriction, today: Day): boolean {
  const [ours, theirs] = [one.desired.body, other.desired.body];
  if (ours.endpoint && theirs.endpoint && ours.endpoint !== theirs.endpoint) return false;
  if (isEverOpen(allOf([one.hours, other.hours]), today)) return false;
  const [ourZone, theirZone] = [zoneOf(ours.policy), zoneOf(theirs.policy)];
  return ourZone === theirZone || zoneSignature(ourZone, today) === zoneSignature(theirZone, today);
}

/** Every policy must pass, so two that allow different hours shut the proxy altogether. */
function warnOfLockouts(onProxy: Desired<Body>[], today: Day): void {
  const earlier: Restriction[] = [];
  for (const restriction of restrictionsIn(onProxy, today)) {
    const { name, scope = '', body, placed } = restriction.desired;
    if (!isEverOpen(restriction.hours, today)) {
      placed.cursor.warn(`${name} never lets a call through.`, 'Check its hours and its action.');
      continue;
    }
    const clash = earlier.find((other) => neverOverlap(restriction, other, today))?.desired;
    earlier.push(restriction);
    if (!clash) continue;
    const called = calledInWords(scope, body.endpoint ? body : clash.body);
    placed.cursor.warn(
      `The hours of ${name} and ${clash.name} never overlap. Both must pass, so every call to ${called} would be refused.`,
      'Put all the hours in one policy.',
    );
  }
}

/** The targets that come before this one in the config, and are the same project at the same server. */
function sameProjectTargets(target: Target, { config }: Catalog): Target[] {
  const tenantOf = ({ type, settings }: Target): unknown[] => [
    type,
    settings.url,
    (settings as ApinizerSettings).project,
  ];
  const targets = [...config.targets.values()];
  return targets.slice(0, targets.indexOf(target)).filter((other) => sameJson(tenantOf(other), tenantOf(target)));
}

/** A proxy has one draft, whatever the environment. */
function checkSharedDraft(onProxy: Desired<Body>[], sibling: Target, catalog: Catalog): void {
  const [{ scope = '', placed: first }] = onProxy as [Desired<Body>];
  const theirs = [...catalog.manifests.values()]
    .flatMap((manifest) => catalog.place<Partial<PlacementSpec>>(manifest, sibling) ?? [])
    .filter(({ spec }) => asList(spec.proxy).map(normalName).includes(scope));
  if (theirs.length === 0) return;
  const shared = `The targets ${sibling.name} and ${first.target.name} share ${scope}, which has one draft for all environments.`;
  const fix = 'Use one target with several environments, or a proxy for each target.';
  const content = ({ spec }: Placed<unknown>): JsonObject => ({ ...(spec as JsonObject), proxy: undefined });
  const conflicts = onProxy.filter(({ part, placed }) =>
    theirs.some((other) => !part && other.manifest === placed.manifest && !sameJson(content(other), content(placed))),
  );
  for (const { placed } of conflicts) placed.cursor.error(`${shared} It cannot have this policy in two forms.`, fix);
  if (conflicts.length === 0) first.cursor.at('proxy').warn(`${shared} Each deploys the other's policies too.`, fix);
}

export function validatePolicies(desired: Desired<Body>[], { catalog, now }: CompileContext): void {
  const siblings = desired[0] ? sameProjectTargets(desired[0].placed.target, catalog) : [];
  for (const onProxy of groupBy(desired, ({ scope }) => scope).values()) {
    checkOrders(onProxy);
    warnOfLockouts(onProxy, Math.floor(now / 86_400_000));
    for (const sibling of siblings) checkSharedDraft(onProxy, sibling, catalog);
  }
}
