import { randomUUID } from 'node:crypto';
import { type Json, type JsonObject, objectOf, textOf } from '../../common/json.ts';
import type { Reply, SandboxRequest } from '../core/exchange.ts';
import { type Route, route } from '../core/router.ts';
import { holidayGroupView, requireHolidayGroup } from './holiday-groups.ts';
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
import { type Schedule, type TimeWindow, type UnifiConsole, usesLabel, weekOf } from './state.ts';

const PATH = '/access_policies/schedules';
const CLOCK_TIME = /^([01]\d|2[0-3]):[0-5]\d:[0-5]\d$/;

export const SCHEDULE_ROUTES: Route<UnifiConsole>[] = [
  route('GET', PATH, list),
  route('POST', PATH, (unifi, request) => created(unifi, viewOf(unifi, save(unifi, request, undefined)))),
  route('GET', `${PATH}/*`, (unifi, _, id) => success(viewOf(unifi, requireSchedule(unifi, id)))),
  route('PUT', `${PATH}/*`, update),
  route('DELETE', `${PATH}/*`, remove),
];

export function requireSchedule(unifi: UnifiConsole, id: Json | undefined): Schedule {
  return requireRow(unifi, unifi.state.schedules, id, 'CODE_ACCESS_POLICY_SCHEDULE_NOT_FOUND');
}

function summaryOf({ id, name, is_default, holiday_group_id }: Schedule): JsonObject {
  return { id, name, is_default, type: 'access', holiday_group_id };
}

function list(unifi: UnifiConsole): Reply {
  const { customSchedulesListed, succeedCode } = unifi.switches;
  const shown = inOrder(unifi, unifi.state.schedules.values()).filter(({ custom }) => customSchedulesListed || !custom);
  const summaries = shown.map((schedule) => ({ ...summaryOf(schedule), status: 1 }));
  return success(summaries, succeedCode ? { code: 'SUCCEED' } : {});
}

function viewOf(unifi: UnifiConsole, schedule: Schedule): JsonObject {
  const { weekField, emptyHolidayHours } = unifi.switches;
  const group = unifi.state.holidayGroups.get(schedule.holiday_group_id);
  const hours = inOrder(unifi, schedule.holiday_schedule);
  return {
    ...summaryOf(schedule),
    [weekField]: weekOf((day) => inOrder(unifi, schedule.weekly[day])),
    holiday_group: group && holidayGroupView(unifi, group),
    holiday_schedule: hours.length > 0 ? hours : { empty: [], null: null, absent: undefined }[emptyHolidayHours],
  };
}

function update(unifi: UnifiConsole, request: SandboxRequest, id: string): Reply {
  const previous = requireSchedule(unifi, id);
  if (previous.is_default) throw refusal(unifi, 'CODE_OPERATION_FORBIDDEN', 'The default schedule is locked.');
  save(unifi, request, previous);
  return written(unifi, {});
}

function save(unifi: UnifiConsole, request: SandboxRequest, previous: Schedule | undefined): Schedule {
  const { state, switches } = unifi;
  const body = requireBody(unifi, request);
  const kept = switches.omittedHolidayFields === 'kept' ? previous : undefined;
  const week = objectOf(body.week_schedule ?? previous?.weekly);
  const groupId = body.holiday_group_id || kept?.holiday_group_id || state.defaults.noHolidays;
  const schedule: Schedule = {
    id: previous?.id ?? randomUUID(),
    name: requireName(unifi, body.name ?? previous?.name),
    is_default: false,
    custom: previous?.custom ?? false,
    weekly: weekOf((day) => windowsOf(unifi, week[day], `week_schedule.${day}`)),
    holiday_group_id: requireHolidayGroup(unifi, groupId).id,
    holiday_schedule: windowsOf(unifi, body.holiday_schedule ?? kept?.holiday_schedule ?? [], 'holiday_schedule'),
  };
  requireFreeName(unifi, state.schedules, schedule, 'CODE_ACCESS_POLICY_SCHEDULE_NAME_EXIST');
  state.schedules.set(schedule.id, schedule);
  return schedule;
}

/** Refuses whatever a console is not known to take: `24:00:00`, an end before its start, and overlaps. */
function windowsOf(unifi: UnifiConsole, sent: Json | undefined, field: string): TimeWindow[] {
  const windows = requireList(unifi, sent, field).map((entry) => {
    const { start_time, end_time } = objectOf(entry);
    return { start_time: textOf(start_time), end_time: textOf(end_time) };
  });
  let previousEnd = '';
  for (const { start_time, end_time } of windows.toSorted((a, b) => (a.start_time < b.start_time ? -1 : 1))) {
    if (
      !CLOCK_TIME.test(start_time) ||
      !CLOCK_TIME.test(end_time) ||
      end_time < start_time ||
      start_time < previousEnd
    ) {
      throw badInput(unifi, `${field} has an invalid window.`);
    }
    previousEnd = end_time;
  }
  if (unifi.switches.seconds === 'kept') return windows;
  return windows.map(({ start_time, end_time }) => ({
    start_time: `${start_time.slice(0, 6)}00`,
    end_time: `${end_time.slice(0, 6)}59`,
  }));
}

function remove(unifi: UnifiConsole, _: SandboxRequest, id: string): Reply {
  if (requireSchedule(unifi, id).is_default || unifi.state.policies.hasLabel(usesLabel(id))) {
    throw refusal(unifi, 'CODE_ACCESS_POLICY_SCHEDULE_CAN_NOT_DELETE', 'This schedule is the default or in use.');
  }
  unifi.state.schedules.delete(id);
  return written(unifi, 'success');
}
