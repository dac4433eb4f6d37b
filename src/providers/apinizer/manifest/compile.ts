import { parseSpan } from '../../../access/addresses.ts';
import type { Day } from '../../../calendar/days.ts';
import { localTime } from '../../../calendar/zone.ts';
import { asList, unique } from '../../../common/collections.ts';
import { isBlank, type JsonObject, listOf, objectsOf, textOf } from '../../../common/json.ts';
import { normalName, quote, suggest } from '../../../common/words.ts';
import type { Catalog, Placed } from '../../../manifest/catalog.ts';
import type { Cursor } from '../../../manifest/cursor.ts';
import type { Path } from '../../../manifest/origin.ts';
import { holidaysFrom } from '../../../manifest/time.ts';
import type { CompileContext, Desired } from '../../contract.ts';
import { desiredOf } from '../../desired.ts';
import { splitMark } from '../api/mark.ts';
import { leavesOf, patternOf, secretName } from '../api/paths.ts';
import { isUntouchable, policyType } from '../api/policy-types.ts';
import {
  horizonStart,
  readRules,
  rulesForDate,
  rulesForSchedule,
  type TimeRules,
  writeRules,
} from '../api/time-rules.ts';
import { type Body, type Place, TIME_RESTRICTION } from '../model.ts';
import { readRestriction } from './restriction.ts';
import type { PlacementSpec, ProxyPolicySpec, TimeRestrictionSpec } from './schema.ts';

const METHODS = ['GET', 'POST', 'PUT', 'DELETE', 'PATCH', 'OPTIONS', 'HEAD', 'TRACE', 'ALL'];
const COMPANION_SUFFIX = '--holidays';

export function readPlace({ spec, cursor }: Placed<PlacementSpec>): Place {
  const { pipeline = 'request', endpoint } = spec;
  if (endpoint === undefined || /^all$/i.test(endpoint)) return { pipeline };
  const [, method = '', path] = /^([A-Za-z]+)\s+(\S.*?)\s*$/.exec(endpoint) ?? [];
  if (!path)
    cursor.at('endpoint').error(`${quote(endpoint)} is not a method and a path.`, 'Write it as "GET /orders".');
  else if (!METHODS.includes(method.toUpperCase()))
    cursor.at('endpoint').error(`${quote(method)} is not an HTTP method.`, suggest(method, METHODS));
  return { pipeline, endpoint: `${method.toUpperCase()} ${path}` };
}

function checkSecrets(policy: JsonObject, cursorFor: (path: Path) => Cursor, { config }: Catalog): void {
  const { secrets } = policyType(policy.type);
  for (const { path, value } of leavesOf(policy)) {
    const name = secretName(value);
    if (name !== undefined && !config.secrets.has(name)) {
      const fix = suggest(name, config.secrets.keys()) ?? 'Add it under "secrets" in gatehouse.yaml.';
      cursorFor([...path, 'secret']).error(`There is no secret ${quote(name)}.`, fix);
    } else if (name === undefined && !isBlank(value) && secrets.includes(patternOf(path))) {
      cursorFor(path).error(
        'This is a secret, and must not be in Git.',
        'Write {secret: NAME}, and add NAME under "secrets" in gatehouse.yaml.',
      );
    }
  }
}

/** For time rules in Apinizer's own form, which pass through as they are. */
function warnOfTimeTraps({ zoneId, restrictionList }: JsonObject, cursor: Cursor): void {
  if (zoneId === undefined)
    cursor.warn('With no zoneId, Apinizer reads these hours in +03:00.', 'Add zoneId, or use a TimeRestriction.');
  for (const [index, rule] of objectsOf(restrictionList).entries()) {
    if (readRules([rule]).unclear.length === 0 && (rule.endHour !== 24 || rule.wholeDay === true)) continue;
    cursor
      .at('restrictionList', index)
      .warn(
        "Apinizer's documents do not say what this rule means.",
        'Give it days, and a start before an end of at most 23:59:59. A TimeRestriction splits overnight hours for you.',
      );
  }
}

function checkProxyPolicy(policy: JsonObject, cursor: Cursor): void {
  if (isUntouchable(policy.type))
    cursor.at('type').error(`Apinizer's API cannot manage a ${policy.type}.`, 'Remove the manifest.');
  if ('name' in policy)
    cursor.at('name').error('Apinizer ignores a name in the body.', 'Use metadata.name or displayName.');
  for (const [index, address] of listOf(policy.ipList).entries()) {
    if (!parseSpan(String(address)))
      cursor
        .at('ipList', index)
        .error(
          `${quote(String(address))} is not an IP address or a CIDR block.`,
          'Write it as 192.0.2.7 or 192.0.2.0/24.',
        );
  }
  if (policy.type === TIME_RESTRICTION) warnOfTimeTraps(policy, cursor);
  const { hideable } = policyType(policy.type);
  if (hideable && hideable !== 'detailList' && isBlank(policy[hideable]) && isBlank(policy.ipGroupIdList)) {
    cursor.at(hideable).error(`Apinizer needs at least one entry in ${hideable}.`, 'Add one, or remove the manifest.');
  }
}

/** The policy, and its companion if it needs one. */
function timePolicies(placed: Placed<TimeRestrictionSpec>, { catalog, now }: CompileContext): JsonObject[] {
  const { action, condition, description, active = true } = placed.spec;
  const restriction = readRestriction(placed, catalog);
  if (!restriction) return [];
  const { zone, calendar, dates } = restriction;
  const today = (): Day => localTime(now, zone).day;
  const schedule = {
    week: calendar.weekly.week,
    holidays: holidaysFrom(calendar.holidays, today),
    holidayHours: calendar.holidayHours,
  };
  const { main, companion } = rulesForSchedule(action, schedule, horizonStart(schedule.holidays, now, today));
  main.dates.push(...dates.flatMap(({ day, month, ranges }) => rulesForDate({ day, month }, ranges, today)));
  const policyFor = (rules: TimeRules, note: string | undefined): JsonObject => {
    return {
      type: TIME_RESTRICTION,
      description: note,
      active,
      zoneId: zone,
      ...writeRules(rules),
      policyCondition: condition as JsonObject | undefined,
    };
  };
  return [policyFor(main, description), ...(companion ? [policyFor(companion, undefined)] : [])];
}

function checkPolicy({ manifest, cursor }: Placed<PlacementSpec>, policy: JsonObject, catalog: Catalog): void {
  const isRestriction = manifest.kind === 'TimeRestriction';
  const cursorFor = ([field = '', ...rest]: Path): Cursor =>
    isRestriction
      ? cursor.at(field === 'policyCondition' ? 'condition' : field, ...rest)
      : cursor.at('policy', field, ...rest);
  if (!isRestriction) checkProxyPolicy(policy, cursor.at('policy'));
  checkSecrets(policy, cursorFor, catalog);
  if (splitMark(textOf(policy.description)).mark)
    cursorFor(['description']).error('This description holds a Gatehouse mark.', 'Remove it: Gatehouse adds its own.');
}

/** No escaping keeps a server from reading these as steps through the path. */
function checkSegment(name: string, cursor: Cursor): void {
  if (/^\.\.?$/.test(name)) cursor.error(`${quote(name)} cannot be a name in a URL.`, 'Choose another.');
}

export function compilePolicies(placed: Placed<PlacementSpec>, context: CompileContext): Desired<Body>[] {
  const { spec, cursor, manifest, displayName } = placed;
  const [policy, companion] =
    manifest.kind === 'TimeRestriction'
      ? timePolicies(placed as Placed<TimeRestrictionSpec>, context)
      : [(spec as ProxyPolicySpec).policy as JsonObject];
  const [place, proxies] = [readPlace(placed), unique(asList(spec.proxy).map(normalName))];
  checkSegment(displayName, cursor);
  for (const proxy of proxies) checkSegment(proxy, cursor.at('proxy'));
  if (!policy) return [];
  checkPolicy(placed, policy, context.catalog);

  return proxies.flatMap((scope) => {
    const body = { ...place, order: spec.order, policy };
    const main = desiredOf<Body>(placed, { type: 'policy', scope, body, memo: { policy } });
    if (!companion) return [main];
    const holidays = desiredOf<Body>(placed, {
      type: 'policy',
      scope,
      part: 'holidays',
      vendorName: main.vendorName + COMPANION_SUFFIX,
      formerName: main.formerName && main.formerName + COMPANION_SUFFIX,
      body: { ...place, policy: companion },
      memo: { policy: companion },
    });
    return [main, holidays];
  });
}
