import { choice, flag, type Settings } from '../core/switches.ts';

export const UNIFI_SWITCHES = {
  policyWriteField: choice(
    ['resource', 'resources', 'either', 'pluralRefused'],
    "The member that sets a policy's doors; the first two ignore the other spelling and still succeed",
  ),
  resourcesOnPut: choice(['replace', 'emptyIgnored', 'merge'], "What a PUT's list does to a policy's doors"),
  weekField: choice(['weekly', 'week_schedule'], 'The name of the week on a read'),
  succeedCode: flag(false, 'The schedule list says `SUCCEED`'),
  createReplies: choice(['whole', 'idOnly', 'empty'], 'The `data` after a POST'),
  writeReplies: choice(['documented', 'empty', 'word', 'null', 'missing'], 'The `data` after a PUT or DELETE'),
  refusalStatus: choice(['200', '400'], 'The HTTP status of a refusal; with 400 an unknown route is 404'),
  missingScopeStatus: choice(['401', '403'], 'The HTTP status when the token lacks a scope'),
  editImpliesView: flag(false, 'An `edit:` scope also allows reading'),
  notFoundCode: choice(
    ['CODE_RESOURCE_NOT_FOUND', 'CODE_NOT_EXISTS', 'CODE_SYSTEM_ERROR'],
    'The code for a missing policy, door, door group or user group',
  ),
  emptyHolidayHours: choice(['empty', 'null', 'absent'], 'How an empty `holiday_schedule` reads back'),
  omittedHolidayFields: choice(['kept', 'reset'], 'The holiday group and hours that a schedule PUT leaves out'),
  seconds: choice(['kept', 'wholeMinutes'], 'With wholeMinutes, starts read back as `:00` and ends as `:59`'),
  unlistedHolidays: choice(['removed', 'keptIfEmpty', 'kept'], "Holidays that a PUT's list leaves out"),
  holidayNameScope: choice(['group', 'global', 'none'], 'Where a holiday name has to be unique'),
  timestamps: choice(['space', 'lowerZ', 'rfc3339'], "The spelling of a holiday's times on a read"),
  yearlyHolidayYear: choice(['kept', 'current'], 'The year in which a yearly holiday reads back'),
  nameCase: choice(['exact', 'folded'], 'How unique names are compared'),
  deleteHeldPolicy: choice(['cascades', 'refused', 'staleIds'], 'Deleting a policy that a user or group holds'),
  deleteUsedDoorGroup: choice(['refused', 'cascades', 'staleIds'], 'Deleting a door group that a policy names'),
  customSchedulesListed: flag(true, 'The list shows a schedule that was made inside one policy'),
  userGroupPolicyRoutes: flag(true, 'User groups have policy routes, as from 2.2.6'),
  groupAssignment: choice(['replaces', 'merges'], "What a PUT does to a user group's policies"),
  groupPolicyList: choice(
    ['own', 'inherited', 'allUsers'],
    "What a group's policy list shows; allUsers adds the root's to the inherited",
  ),
  subgroupsInherit: flag(true, "The members of a subgroup hold its ancestors' policies"),
  rootGroup: choice(
    ['hidden', 'readable', 'unnamed'],
    'The unlisted root is named as a parent, can also be read by id, or shows nowhere',
  ),
  userExpansion: choice(['direct', 'all'], "Whether `expand[]=access_policy` includes the policies of a user's groups"),
  userPolicyList: choice(
    ['all', 'directByDefault', 'groupsOnly'],
    "A user's policy list; `only_user_policies` defaults to true, or false leaves out the direct ones",
  ),
  pendingOpens: flag(false, 'A `PENDING` user opens doors'),
  largestPage: choice(['unlimited', '25'], 'The most users or visitors on a page'),
  visitorStatus: choice(['words', 'integers'], "How a visitor's status reads"),
  oneTimeVisit: choice(['nullWeek', 'noSchedule'], 'How the schedule of a one-time visit reads'),
  closedVisitsOpen: flag(false, 'A `VISITED` or `NO_VISIT` visitor opens doors until the end of the visit'),
  missingRoutes: choice(
    ['none', 'visitors', 'users', 'lockRules'],
    'What an old console lacks; users includes group members, and lockRules the emergency',
  ),
  listOrder: choice(['created', 'reversed'], 'The order of every list, those inside an object too'),
};

export type UnifiSwitches = Settings<typeof UNIFI_SWITCHES>;
