import { type Static, Type } from '@sinclair/typebox';
import { holidayHours, holidays, weekly } from '../../../manifest/schema.ts';
import { choice, closed, label, optional, text } from '../../../manifest/schema-parts.ts';

const names = (description: string) => Type.Array(label(), { description });

const holidayGroup = closed(
  { description: optional(text('A note, shown in the console.')), holidays: optional(holidays) },
  'Holidays for door schedules to share.',
);

const doorSchedule = closed(
  {
    calendar: optional(label('A Calendar, in place of the three fields below. It brings its own holiday group.')),
    weekly: optional(weekly),
    holidayGroup: optional(label('A HolidayGroup manifest, or a name or id at the console.')),
    holidayHours: optional(holidayHours),
  },
  'When doors open.',
);

const doorGroup = closed({ doors: names('Doors, by name, full name or id.') }, 'Doors that policies name together.');

const doorPolicy = closed(
  {
    schedule: label('A DoorSchedule manifest, or a name or id at the console, such as Always Access.'),
    doors: optional(names('Doors, by name, full name or id.')),
    doorGroups: optional(names('DoorGroup manifests, or names or ids at the console, such as All Doors.')),
    userGroups: optional(names('The only user groups that hold the policy. Left out, assignments are not managed.')),
  },
  'Who may open which doors, and when.',
);

const settings = closed({
  holidayTime: optional(
    choice(
      ['wall', 'utc'],
      'Send a holiday as its date with T00:00:00Z (wall, the default), or as local midnight in UTC.',
    ),
  ),
});

export type HolidayGroupSpec = Static<typeof holidayGroup>;
export type DoorScheduleSpec = Static<typeof doorSchedule>;
export type DoorGroupSpec = Static<typeof doorGroup>;
export type DoorPolicySpec = Static<typeof doorPolicy>;
export type UnifiSettings = Static<typeof settings>;

export const kinds = {
  HolidayGroup: holidayGroup,
  DoorSchedule: doorSchedule,
  DoorGroup: doorGroup,
  DoorPolicy: doorPolicy,
};
export const targetTypes = { 'unifi-access': settings };
