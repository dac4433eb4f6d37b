import { doorPolicy } from '../support/manifests.ts';

// What the histories share. Every question about access is answered by a simulator.

const DOORS = ['Front Door', 'Garage', 'Lab'];
const GROUPS = ['Employees', 'Contractors'];
/** A Monday, at hours on both sides of every edge that the histories use. */
const TIMES = ['03:00', '09:30', '12:00', '18:30', '23:00'].map((time) => `2027-01-04T${time}`);

export const staff = (spec = {}, metadata = {}) =>
  doorPolicy('staff', { userGroups: ['Employees'], ...spec }, metadata);

/** The doors that a group has at noon. */
export const doorsOf = ({ unifi }, group = 'Employees', at = TIMES[2]) =>
  [...unifi.state.doors.values()].flatMap(({ id, name }) =>
    unifi.mayOpen({ group, door: id, at }).allowed ? name : [],
  );

export const doorAccess = ({ unifi }, times = TIMES) =>
  GROUPS.flatMap((group) =>
    DOORS.flatMap((door) =>
      times.flatMap((at) => (unifi.mayOpen({ group, door, at }).allowed ? `${group} ${door} ${at}` : [])),
    ),
  );

export const policyNames = ({ unifi }) =>
  [...unifi.state.policies.values()].flatMap(({ name }) => (name.startsWith('Default') ? [] : name)).sort();

export const tokenNames = ({ tyk }) =>
  tyk
    .policies()
    .flatMap(({ id, name }) => (id === 'portal-free' ? [] : name))
    .sort();

const UNIFI_REFUSAL = { status: 200, body: { code: 'CODE_PARAMS_INVALID', msg: 'No' } };
const REFUSAL = { status: 400, body: { Status: 'Error', Message: 'No', status: 'FAILURE', resultMessage: 'No' } };

/** Refuses the matching writes, and calls `after` once any other has taken effect. */
export function intercept(world, simulator, { refuses = (_request) => false, after = () => {} }) {
  simulator.intercept = ({ phase, request }) => {
    if (!request.isWrite) return undefined;
    if (phase === 'after') return void after();
    return refuses(request) ? (simulator === world.unifi ? UNIFI_REFUSAL : REFUSAL) : undefined;
  };
}

export const creating = (name) => (request) => request.method === 'POST' && request.body?.name === name;

/** Returns what `read` gives after each write, from now on. */
export function watch(world, simulator, read, refuses = undefined) {
  const seen = [];
  intercept(world, simulator, { refuses, after: () => seen.push(read()) });
  return seen;
}

/** A window that is open when a history starts, and shut from `closeWindow` on. */
export const WINDOW = { timeZone: 'UTC', weekly: { mon: '09:00-10:00' } };
export const closeWindow = (world) => world.elapse('2h');
export const openWindow = (world) => world.clock.elapse(Date.parse('2026-12-28T09:10:00Z') - world.clock.now());

/** Commits these manifests, and gives a daemon the time to reconcile. */
export async function push(world, manifests, message = undefined) {
  world.declare(...manifests);
  const commit = world.commit(message);
  await world.elapse('30s');
  return commit;
}

export const startDaemon = (world, ...flags) => world.start('run', '--interval', '10m', ...flags);

/** A job with no lasting ledger. */
export function job(world, base, ...flags) {
  world.loseLedger();
  return world.apply('--base', base, ...flags);
}
