import { randomUUID } from 'node:crypto';
import { type Json, type JsonObject, objectOf, textOf } from '../../common/json.ts';
import type { Reply, SandboxRequest } from '../core/exchange.ts';
import { type Route, route } from '../core/router.ts';
import { sameName } from '../core/table.ts';
import {
  badInput,
  created,
  inOrder,
  refusal,
  requireBody,
  requireFreeName,
  requireList,
  requireName,
  requireRow,
  success,
  written,
} from './replies.ts';
import { type Holiday, type HolidayGroup, holidayLabel, type UnifiConsole, usesLabel } from './state.ts';

const PATH = '/access_policies/holiday_groups';
const RFC_3339 = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/;

export const HOLIDAY_GROUP_ROUTES: Route<UnifiConsole>[] = [
  route('GET', PATH, (unifi) => success(inOrder(unifi, unifi.state.holidayGroups.values()).map(summaryOf))),
  route('POST', PATH, (unifi, request) => created(unifi, save(unifi, request, undefined))),
  route('GET', `${PATH}/*`, (unifi, _, id) => success(holidayGroupView(unifi, requireHolidayGroup(unifi, id)))),
  route('PUT', `${PATH}/*`, (unifi, request, id) =>
    written(unifi, save(unifi, request, requireHolidayGroup(unifi, id))),
  ),
  route('DELETE', `${PATH}/*`, remove),
];

export function requireHolidayGroup(unifi: UnifiConsole, id: Json): HolidayGroup {
  return requireRow(unifi, unifi.state.holidayGroups, id, 'CODE_ACCESS_POLICY_HOLIDAY_GROUP_NOT_FOUND');
}

export function holidayGroupView(unifi: UnifiConsole, group: HolidayGroup): JsonObject {
  const holidays = inOrder(unifi, group.holidays).map((holiday) => holidayView(unifi, holiday));
  return { ...group, template_name: '', holidays };
}

function summaryOf({ holidays, ...group }: HolidayGroup): JsonObject {
  return { ...group, is_private: false, count: holidays.length };
}

function holidayView({ switches }: UnifiConsole, holiday: Holiday): JsonObject {
  const moved = holiday.repeat && switches.yearlyHolidayYear === 'current';
  const start = new Date(holiday.start_time);
  const end = new Date(holiday.end_time);
  // 29 February stays in its year, since most years have no such day to move it to.
  if (moved && !holiday.start_time.includes('-02-29T')) {
    const years = new Date().getUTCFullYear() - start.getUTCFullYear();
    for (const time of [start, end]) time.setUTCFullYear(time.getUTCFullYear() + years);
  }
  const spell = (time: Date): string => {
    const text = timestampOf(time.getTime());
    if (switches.timestamps === 'rfc3339') return text;
    return text.replace('T', ' ').replace('Z', switches.timestamps === 'lowerZ' ? 'z' : 'Z');
  };
  return { ...holiday, is_template: false, start_time: spell(start), end_time: spell(end) };
}

export function timestampOf(instant: number): string {
  return `${new Date(instant).toISOString().slice(0, 19)}Z`;
}

function save(unifi: UnifiConsole, request: SandboxRequest, previous: HolidayGroup | undefined): JsonObject {
  if (previous?.is_default) throw refusal(unifi, 'CODE_HOLIDAY_GROUP_CAN_NOT_EDIT', 'The default group is locked.');
  const body = requireBody(unifi, request);
  const group: HolidayGroup = {
    id: previous?.id ?? randomUUID(),
    name: requireName(unifi, body.name),
    description: textOf(body.description ?? previous?.description),
    is_default: false,
    holidays: holidaysAfter(unifi, body.holidays, previous?.holidays ?? []),
  };
  requireFreeName(unifi, unifi.state.holidayGroups, group, 'CODE_ACCESS_POLICY_HOLIDAY_GROUP_NAME_EXIST');
  if (repeatsHolidayName(unifi, group)) {
    throw refusal(unifi, 'CODE_ACCESS_POLICY_HOLIDAY_NAME_EXIST', 'That holiday name is taken.');
  }
  unifi.state.holidayGroups.set(group.id, group);
  return holidayGroupView(unifi, group);
}

function holidaysAfter(unifi: UnifiConsole, sent: Json | undefined, before: Holiday[]): Holiday[] {
  if (sent === undefined || sent === null) return before;
  const listed = requireList(unifi, sent, 'holidays').map((entry) => holidayOf(unifi, objectOf(entry), before));
  const { unlistedHolidays } = unifi.switches;
  const keepsRest = unlistedHolidays === 'kept' || (unlistedHolidays === 'keptIfEmpty' && listed.length === 0);
  return keepsRest ? [...before.filter(({ id }) => !listed.some((each) => each.id === id)), ...listed] : listed;
}

function holidayOf(unifi: UnifiConsole, sent: JsonObject, before: Holiday[]): Holiday {
  const previous = before.find(({ id }) => id === sent.id);
  if (sent.id && !previous) throw refusal(unifi, 'CODE_ACCESS_POLICY_HOLIDAY_NOT_FOUND', 'No holiday has that id.');
  const [start, end] = [instantOf(sent.start_time), instantOf(sent.end_time)];
  if (!(start < end)) throw badInput(unifi, 'A holiday needs two RFC 3339 times, the earlier one first.');
  return {
    id: previous?.id ?? randomUUID(),
    name: requireName(unifi, sent.name),
    description: textOf(sent.description),
    repeat: sent.repeat === true,
    start_time: timestampOf(start),
    end_time: timestampOf(end),
  };
}

/** The spelling with a space, which reads give, is not taken back. */
function instantOf(value: Json | undefined): number {
  const text = textOf(value).toUpperCase();
  return RFC_3339.test(text) ? Date.parse(text) : Number.NaN;
}

function repeatsHolidayName({ state, switches }: UnifiConsole, group: HolidayGroup): boolean {
  if (switches.holidayNameScope === 'none') return false;
  const names = group.holidays.map(({ name }) => (switches.nameCase === 'folded' ? name.toLowerCase() : name));
  if (new Set(names).size < names.length) return true;
  const takenElsewhere = (name: string): boolean =>
    state.holidayGroups
      .labelled(holidayLabel(name))
      .some(
        ({ id, holidays }) => id !== group.id && holidays.some((each) => sameName(each.name, name, switches.nameCase)),
      );
  return switches.holidayNameScope === 'global' && names.some(takenElsewhere);
}

function remove(unifi: UnifiConsole, _: SandboxRequest, id: string): Reply {
  if (requireHolidayGroup(unifi, id).is_default) {
    throw refusal(unifi, 'CODE_HOLIDAY_GROUP_CAN_NOT_DELETE', 'The default group is locked.');
  }
  if (unifi.state.schedules.hasLabel(usesLabel(id))) {
    throw refusal(unifi, 'CODE_ACCESS_POLICY_HOLIDAY_GROUP_CAN_NOT_DELETE', 'A schedule uses this group.');
  }
  unifi.state.holidayGroups.delete(id);
  return written(unifi, 'success');
}
