// What a colleague does in a vendor's console.
import { RATES } from '../estate.ts';

const ALL_DAY = [{ start_time: '00:00:00', end_time: '23:59:59' }];
const everyDay = (windows) => (schedule) => {
  for (const day of Object.keys(schedule.weekly)) schedule.weekly[day] = windows;
};

function removeDoorPolicy({ state, unassign }, key) {
  for (const { id } of [...state.userGroups.values()]) unassign(id, key);
  state.policies.delete(key);
}

const DRIFTS = {
  DoorSchedule: ({ state }, { key }) => ({
    widen: () => state.schedules.edit(key, everyDay(ALL_DAY)),
    narrow: () => state.schedules.edit(key, everyDay([])),
  }),
  DoorGroup: ({ state }, { key, body }) => ({
    widen: () => state.doorGroups.edit(key, { doorIds: [...state.doors.keys()] }),
    narrow: () => state.doorGroups.edit(key, { doorIds: body.doorIds.slice(1) }),
  }),
  DoorPolicy: (unifi, { key, body }) => ({
    widen: () => unifi.assign('Contractors', key),
    narrow: () => unifi.state.policies.edit(key, { resources: body.resources.slice(1) }),
    delete: () => removeDoorPolicy(unifi, key),
  }),
  TokenPolicy: (tyk, { key }) => ({
    widen: () => tyk.editPolicy(key, { rate: RATES.at(-1) * 2 }),
    narrow: () => tyk.editPolicy(key, { rate: 1 }),
    delete: () => tyk.removePolicy(key),
  }),
  TimeRestriction: (apinizer, { proxy, name, body }, deploy) => ({
    widen: () => apinizer.editPolicy(proxy, name, { active: false }, { deploy }),
    narrow() {
      const restrictionList = [{ ...body.restrictionList[0], startHour: 1, endHour: 2 }];
      apinizer.editPolicy(proxy, name, { actionType: 'ALLOW', restrictionList }, { deploy });
    },
    delete: () => apinizer.removePolicy(proxy, name, { deploy }),
  }),
};

/** Returns the edit, if the console offers it. */
export const driftOf = (simulator, object, { how, inDraft }) => DRIFTS[object.kind](simulator, object, !inDraft)[how];

export const impostorOf = (name) => `the second ${name}`;

function setName(world, vendor, id, name) {
  if (vendor === 'unifi') world.unifi.state.doors.edit(id, { name });
  else world[vendor].editApi(id, { name });
}

/** Renames a door or an API, and perhaps gives its name to a new one. */
export function renameResource(world, { vendor, name, isReplaced }) {
  const resources = world.resources[vendor];
  setName(world, vendor, resources.get(name), `Former ${name.toLowerCase()}`);
  if (!isReplaced) return;
  const impostor = vendor === 'unifi' ? world.unifi.addDoor(name) : world[vendor].addApi(name, { id: 'a1'.repeat(16) });
  resources.set(impostorOf(name), impostor.id);
}

export const restoreName = (world, { vendor, name }) => setName(world, vendor, world.resources[vendor].get(name), name);
