import { expect } from 'vitest';
import { calendar, doorPolicy, manifest, proxyPolicy, restriction, schedule, token } from './manifests.ts';
import { openTestbed } from './testbed.ts';

// Two revisions that between them call for every sort of write, on every type of target.

const blockList = { type: 'policy-black-ip', ipList: ['198.51.100.0/24'] };
const holidays = [{ name: 'New Year', date: '2027-01-01', repeat: true }];
const both = { target: ['tyk', 'edge'] };

export const FIRST = [
  calendar('office', { holidays }),
  restriction('hours', { proxy: 'Partner API', calendar: 'office', order: 1 }),
  proxyPolicy('filter', blockList),
  token('gold', { ...both, displayName: 'A' }),
  token('silver', { displayName: 'B' }),
  token('trial', { ...both, id: 'trial-1' }),
  schedule('office', { calendar: 'office' }),
  manifest('DoorGroup', 'entrances', { target: 'hq', doors: ['Front Door'] }),
  doorPolicy('staff', { schedule: 'office', userGroups: ['Employees'] }),
  doorPolicy('guests', { doorGroups: ['entrances'], userGroups: ['Employees'] }),
];

export const SECOND = [
  calendar('office', { holidays, weekly: { 'mon-sat': '09:00-18:00' } }),
  restriction('hours', { proxy: 'Partner API', calendar: 'office', order: 2 }),
  proxyPolicy('filter', { ...blockList, type: 'policy-white-ip' }),
  token('gold', { ...both, displayName: 'B' }),
  token('silver', { displayName: 'A' }),
  token('trial', { ...both, id: 'trial-2' }),
  schedule('office', { calendar: 'office' }),
  doorPolicy('team', { schedule: 'office', userGroups: ['Contractors'] }, { renamedFrom: 'staff' }),
];

const EXPECTED = new Map([
  [
    FIRST,
    {
      partner: ['hours', 'blocked-addresses', 'hours--holidays'],
      orders: ['filter policy-black-ip'],
      tyk: ['gold A', 'silver B', 'trial-1 trial'],
      edge: ['gold A', 'trial-1 trial'],
      doors: ['entrances', 'guests', 'office', 'office holidays', 'staff'],
      holders: [['Default Site Policy', 'guests', 'staff'], []],
    },
  ],
  [
    SECOND,
    {
      partner: ['blocked-addresses', 'hours', 'hours--holidays'],
      orders: ['filter policy-white-ip'],
      tyk: ['gold B', 'silver A', 'trial-2 trial'],
      edge: ['gold B', 'trial-2 trial'],
      doors: ['office', 'office holidays', 'team'],
      holders: [['Default Site Policy'], ['team']],
    },
  ],
]);

const BUILT_IN = ['Default Site Policy', 'Always Access', 'No Holidays', 'All Doors'];

function foreignObjects({ apinizer, tyk, tykGateway, unifi }) {
  const blocked = apinizer.policies('Partner API').find(({ name }) => name === 'blocked-addresses');
  return structuredClone([
    blocked,
    tyk.policy('portal-free'),
    tykGateway.policy('portal-free'),
    unifi.policy('Default Site Policy'),
  ]);
}

/** Gives a testbed, or a world in memory, an object of somebody else's that is in use, and notes all that are theirs. */
export function withForeignObjects(bed) {
  bed.unifi.assign('Employees', 'Default Site Policy');
  return Object.assign(bed, { foreign: foreignObjects(bed) });
}

export const UNGUARDED = { safety: { maxDeletePercent: 100 } };

export const openBusyTestbed = async (options = {}) =>
  withForeignObjects(await openTestbed({ config: UNGUARDED, ...options }));

/** Asks the simulators: exactly the revision's objects are there, and live, and nobody else's has changed. */
export function expectEnforced(testbed, revision, context) {
  const { apinizer, tyk, tykGateway, unifi } = testbed;
  const tokens = (simulator) =>
    simulator
      .policies()
      .filter(({ id }) => id !== 'portal-free')
      .map(({ id, name }) => `${id} ${name}`)
      .sort();
  const rows = ['policies', 'schedules', 'holidayGroups', 'doorGroups'].flatMap((table) => [
    ...unifi.state[table].values(),
  ]);
  const found = {
    partner: apinizer.policies('Partner API').map(({ name }) => name),
    orders: apinizer.policies('Orders').map(({ name, type }) => `${name} ${type}`),
    tyk: tokens(tyk),
    edge: tokens(tykGateway),
    doors: rows
      .map(({ name }) => name)
      .filter((name) => !BUILT_IN.includes(name))
      .sort(),
    holders: ['Employees', 'Contractors'].map((group) => unifi.heldBy(group).sort()),
  };
  expect(found, context).toEqual(EXPECTED.get(revision));
  for (const proxy of ['Partner API', 'Orders']) {
    for (const environment of ['staging', 'production']) {
      expect(apinizer.policies(proxy, { environment }), `${context}: ${proxy} in ${environment}`).toEqual(
        apinizer.policies(proxy),
      );
    }
  }
  expect(tykGateway.state.disk.size, context).toBe(found.edge.length + 1);
  expect(foreignObjects(testbed), context).toEqual(testbed.foreign);
}
