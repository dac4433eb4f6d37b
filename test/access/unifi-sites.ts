import fc from 'fast-check';
import { manifest } from '../support/manifests.ts';
import { calendar, doorGroup, doorPolicy, holidayGroup, schedule } from '../unifi/support.ts';

// Random consoles, and what their simulator decides. Nothing here uses src/access.
// All hours are whole thirds of a day, so one week and the holidays show all that a console will ever do.

export const DOORS = ['Lab', 'Garage', 'Front Door'];
export const GROUPS = ['A', 'B', 'C', 'D'];
const OURS = ['p1', 'p2', 'p3'];
const THEIRS = ['t1', 't2'];
const DAYS = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday'];
const HOLIDAYS = ['2026-12-30', '2027-01-02'];
const THIRDS = [0, 8, 16];
const ZONE = '+03:00';

const two = (hour) => String(hour).padStart(2, '0');
const DATES = [...[22, 23, 24, 25, 26, 27, 28].map((day) => `2026-12-${day}`), ...HOLIDAYS];
export const MOMENTS = DATES.flatMap((date) => THIRDS.map((hour) => `${date}T${two(hour)}:00`));
export const wallTimeOf = (instant) => new Date(Date.parse(instant) + 3 * 3_600_000).toISOString().slice(0, 19);

const thirds = fc.subarray(THIRDS);
const week = fc.oneof(
  fc.array(thirds, { minLength: 7, maxLength: 7 }),
  thirds.map((hours) => DAYS.map(() => hours)),
);
const [doors, groups] = [fc.subarray(DOORS), fc.subarray(GROUPS, { maxLength: 2 })];
const ranges = (hours) => hours.map((hour) => `${two(hour)}:00-${two(hour + 8)}:00`);
const weekly = (days) => Object.fromEntries(days.map((hours, day) => [DAYS[day].slice(0, 3), ranges(hours)]));
const windows = (days) =>
  Object.fromEntries(
    days.map((hours, day) => [DAYS[day], hours.map((hour) => `${two(hour)}:00:00-${two(hour + 7)}:59:59`)]),
  );
const record = (fields) => fc.record(fields, { noNullPrototype: true });

const policy = record({
  schedule: fc.constantFrom('s1', 's2', 'Always Access'),
  doors,
  doorGroups: fc.constantFrom([], [], ['g'], ['g'], ['All Doors']),
  userGroups: fc.option(groups, { freq: 4 }),
});
const hours = record({ week, holidayHours: thirds, holidayGroup: fc.constantFrom('h', null) });
const DECLARED = {
  h: fc.subarray(HOLIDAYS),
  g: doors,
  s1: hours,
  s2: hours,
  ...Object.fromEntries(OURS.map((name) => [name, fc.option(policy, { freq: 5 })])),
};

export const sites = record({
  switches: record({
    userExpansion: fc.constantFrom('direct', 'all'),
    userPolicyList: fc.constantFrom('all', 'directByDefault', 'groupsOnly'),
    rootGroup: fc.constantFrom('hidden', 'readable', 'unnamed'),
    visitorStatus: fc.constantFrom('words', 'integers'),
    oneTimeVisit: fc.constantFrom('nullWeek', 'noSchedule'),
    weekField: fc.constantFrom('weekly', 'week_schedule'),
    listOrder: fc.constantFrom('created', 'reversed'),
    customSchedulesListed: fc.boolean(),
    deleteHeldPolicy: fc.constantFrom('cascades', 'staleIds'),
  }),
  parents: fc.tuple(...GROUPS.map((_, index) => fc.constantFrom(undefined, ...GROUPS.slice(0, index)))),
  before: record(DECLARED),
  edits: fc.record(DECLARED, { requiredKeys: [] }),
  theirWeek: week,
  theirs: fc.tuple(
    ...THEIRS.map(() =>
      record({ schedule: fc.constantFrom('s1', 'theirs'), doors, doorGroups: fc.subarray(['g']), holders: groups }),
    ),
  ),
  /** Who holds those of our policies that leave assignments alone. */
  givenByHand: groups,
  users: fc.array(
    record({
      groups,
      policies: fc.subarray([...OURS, ...THEIRS], { maxLength: 2 }),
      status: fc.constantFrom('ACTIVE', 'ACTIVE', 'none', 'DEACTIVATED'),
    }),
    { maxLength: 4 },
  ),
  visitors: fc.array(
    record({
      doors,
      doorGroups: fc.subarray(['g']),
      week: fc.option(week.filter((days) => days[4].length > 0)),
      status: fc.constantFrom('UPCOMING', 'ACTIVE', 'CANCELLED'),
    }),
    { maxLength: 1 },
  ),
  rule: record({
    door: fc.constantFrom(...DOORS),
    mode: fc.constantFrom('never', 'only', 'always'),
    names: fc.subarray(GROUPS, { minLength: 1, maxLength: 2 }),
    when: fc.constantFrom(undefined, 'during', 'outside'),
    week,
  }),
  at: fc.constantFrom(...MOMENTS),
});

export function manifestsOf({ h, g, s1, s2, ...policies }) {
  return [
    holidayGroup(
      'h',
      h.map((date) => ({ name: date, date })),
    ),
    doorGroup('g', g),
    ...Object.entries({ s1, s2 }).map(([name, { week, holidayHours, holidayGroup }]) =>
      schedule(name, { weekly: weekly(week), holidayHours: ranges(holidayHours), holidayGroup }),
    ),
    ...Object.entries(policies).flatMap(([name, spec]) => (spec ? doorPolicy(name, spec) : [])),
  ];
}

export function ruleManifests({ door, mode, names, when, week }) {
  const spec = { target: 'hq', door, [mode]: names, ...(when && { [when]: 'then' }) };
  return [calendar('then', { weekly: weekly(week) }), manifest('AccessRule', 'rule', spec)];
}

/** Applies the first manifests, and then does what colleagues do in the console. */
export async function build(hq, site) {
  const { unifi } = hq;
  Object.assign(unifi.switches, site.switches);
  for (const table of ['policies', 'userGroups', 'users', 'visitors']) unifi.state[table].clear();
  for (const [index, name] of GROUPS.entries()) unifi.addUserGroup(name, { parent: site.parents[index] });
  const { code, output } = await hq.attempt(manifestsOf(site.before));
  if (code !== 0) throw new Error(output);

  unifi.addSchedule('theirs', { weekly: windows(site.theirWeek), holidayGroup: 'h', custom: true });
  for (const [index, { holders, ...seed }] of site.theirs.entries()) {
    unifi.addPolicy(THEIRS[index], seed);
    for (const group of holders) unifi.assign(group, THEIRS[index]);
  }
  for (const name of OURS.filter((each) => site.before[each]?.userGroups === null))
    for (const group of site.givenByHand) unifi.assign(group, name);
  for (const [index, { policies, ...seed }] of site.users.entries())
    unifi.addUser(`User ${index}`, { ...seed, policies: policies.filter((name) => site.before[name] !== null) });
  for (const { week, ...seed } of site.visitors) {
    const span = { from: `2026-12-23T08:00:00${ZONE}`, to: `2026-12-25T15:59:59${ZONE}` };
    unifi.addVisitor('Visitor 0', { ...seed, ...span, weekly: week ? windows(week) : undefined });
  }
}

/** Everybody that the simulator can be asked about, with the groups that each is in at any depth. */
export function holdersOf({ parents, users, visitors }) {
  const above = (group) => (group ? [group, ...above(parents[GROUPS.indexOf(group)])] : []);
  return [
    ...GROUPS.map((name) => ({ type: 'group', name, within: above(name) })),
    ...users.flatMap(({ groups, status }, index) =>
      status === 'DEACTIVATED' ? [] : { type: 'user', name: `User ${index}`, within: groups.flatMap(above) },
    ),
    ...visitors.map(() => ({ type: 'visitor', name: 'Visitor 0', within: [] })),
  ];
}

export function decide(unifi, { type, name }, door, at) {
  return unifi.mayOpen({ [type]: name, door, at, zone: ZONE });
}

/** The simulator's decision on every holder, door and moment, always in the same order. */
export function decisionsOf(unifi, site) {
  return holdersOf(site).flatMap((holder) =>
    DOORS.flatMap((door) => MOMENTS.map((at) => ({ holder, door, at, ...decide(unifi, holder, door, at) }))),
  );
}

export function goesAgainst({ door, mode, names, when, week }, decision) {
  const clock = new Date(`${decision.at}Z`);
  const isOpen = week[clock.getUTCDay()].includes(clock.getUTCHours() - (clock.getUTCHours() % 8));
  if (decision.door !== door || (when && isOpen !== (when === 'during'))) return false;
  const isNamed = decision.holder.within.some((group) => names.includes(group));
  return mode === 'always' ? isNamed && !decision.allowed : decision.allowed && isNamed === (mode === 'never');
}
