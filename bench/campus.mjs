// A large UniFi site: 10,000 people in 100 nested groups, 200 doors, and 500 policies on 20 schedules.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeDirectory } from './directories.mjs';
import { timeNode } from './measure.mjs';
import { manifest } from './rig.mjs';

const [PEOPLE, GROUPS, DOORS, POLICIES, SCHEDULES, CONSOLE_POLICIES] = [10_000, 100, 200, 500, 20, 50];
const range = (count) => Array.from({ length: count }, (_, index) => index);
const doorsOf = (policy) => range(8).map((nth) => `door-${(policy * 7 + nth * 25) % DOORS}`);

/** Most people are in two groups, and one in ten also holds a policy that was made in the console. */
export function populate(unifi) {
  for (const door of range(DOORS)) unifi.addDoor(`door-${door}`);
  for (const group of range(GROUPS))
    unifi.addUserGroup(`group-${group}`, group < 10 ? {} : { parent: `group-${group % 10}` });
  for (const policy of range(CONSOLE_POLICIES)) unifi.addPolicy(`console-${policy}`, { doors: doorsOf(policy) });
  for (const person of range(PEOPLE)) {
    unifi.addUser(`Person ${person}`, {
      groups: [`group-${person % GROUPS}`, `group-${Math.floor(person / GROUPS)}`],
      policies: person % 10 === 0 ? [`console-${(person / 10) % CONSOLE_POLICIES}`] : [],
    });
  }
}

const policy = (index) =>
  manifest('DoorPolicy', `policy-${index}`, {
    target: 'hq',
    schedule: `shift-${index < 200 ? 0 : index % SCHEDULES}`,
    doors: doorsOf(index),
    userGroups: [`group-${index % GROUPS}`],
  });

function writeSchedules(directory, saturday) {
  const schedule = (index) =>
    manifest('DoorSchedule', `shift-${index}`, {
      target: 'hq',
      weekly: { 'mon-fri': `0${index % 10}:00-${10 + (index % 12)}:30`, ...(index === 0 && saturday) },
    });
  writeFileSync(join(directory, 'schedules.yaml'), range(SCHEDULES).map(schedule).join(''));
}

/** For `who --door`, and for the plan of an edit to a schedule that over 200 policies share. */
export async function accessCosts({ scratch, command, floorPath }, vendor) {
  const directory = writeDirectory(scratch, 'hq', POLICIES - CONSOLE_POLICIES, policy, { readHolders: true });
  const env = { ...vendor.env, XDG_CACHE_HOME: join(scratch, 'cache') };
  const run = (...args) => timeNode([command, ...args, '--dir', directory], env, { withUsage: true });
  writeSchedules(directory);
  await run('apply', '--yes');

  /** Reading is what `validate` takes for the manifests, and what a bare client takes for the same requests. */
  async function cost(...args) {
    await vendor.reads();
    const { cpuMs, megabytes } = await run(...args);
    const list = join(scratch, 'reads.json');
    writeFileSync(list, JSON.stringify(await vendor.reads()));
    const replay = await timeNode([floorPath, 'replay', list], env, { withUsage: true });
    const node = await timeNode(['-e', '0'], env, { withUsage: true });
    return { cpuMs, megabytes, readingMs: (await run('validate')).cpuMs + replay.cpuMs - node.cpuMs };
  }

  return {
    who: () => cost('who', '--door', 'door-0'),
    plan() {
      writeSchedules(directory, { sat: '08:00-12:00' });
      return cost('plan');
    },
  };
}
