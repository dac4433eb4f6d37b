import { SAMPLE_ORG_ID } from '../../src/sandbox/index.ts';
import { doorPolicy, manifest, proxyPolicy, restriction, schedule, token } from '../support/manifests.ts';

// A driver lets the one suite speak to a target type. An item is one or more manifests that share a name, at a
// `level` of 1 or 2. `levelOf` asks the simulator what is in force, and never our own client.

function tykDriver(target, simulator) {
  const policies = (testbed) => testbed[simulator].policies();
  const named = (testbed, name) => policies(testbed).find((policy) => policy.name === name);
  return {
    target,
    simulator,
    declare: (name, level, metadata) =>
      token(
        name,
        {
          target,
          rateLimit: { requests: level * 100, per: '1m' },
          quota: 'unlimited',
          access: [{ api: 'Orders', allowedUrls: [{ url: '/orders', methods: ['GET', 'POST'].slice(0, level) }] }],
        },
        metadata,
      ),
    names: (testbed) => policies(testbed).map(({ name }) => name),
    idOf: (testbed, name) => [named(testbed, name)._id, named(testbed, name).id],
    levelOf(testbed, name) {
      const mayPost = testbed[simulator].admits(name, { api: 'Orders', method: 'POST', path: '/orders' });
      return [named(testbed, name).rate / 100, mayPost ? 2 : 1];
    },
    drift: (testbed, name) => testbed[simulator].editPolicy(name, { rate: 7 }),
    addForeign: (testbed, name) =>
      testbed[simulator].addPolicy({ id: name, name, org_id: SAMPLE_ORG_ID, rate: 5, per: 1 }),
    foreign: (testbed) =>
      policies(testbed)
        .filter(({ name }) => !name.startsWith('item'))
        .sort((a, b) => a.name.localeCompare(b.name)),
  };
}

const live = (testbed, proxy) => testbed.apinizer.policies(proxy, { environment: 'production' });
const allLive = (testbed) => [...live(testbed, 'Partner API'), ...live(testbed, 'Orders')];

const apinizerDriver = {
  target: 'gateway',
  simulator: 'apinizer',
  declare: (name, level, metadata = {}) => [
    restriction(name, { weekly: { daily: `09:00-${16 + level}:00` } }, metadata),
    proxyPolicy(
      name,
      {
        type: 'policy-api-based-quota',
        messageCountForInterval: level * 100,
        quotaInterval: 'ONE_DAY',
        detailList: [{ targetValue: 'VIP', messageCountForInterval: level * 1000, quotaInterval: 'ONE_DAY' }],
      },
      { proxy: 'Partner API' },
      metadata,
    ),
  ],
  names(testbed) {
    const [onOrders, onPartner] = ['Orders', 'Partner API'].map((proxy) =>
      live(testbed, proxy).map(({ name }) => name),
    );
    return onOrders.filter((name) => onPartner.includes(name));
  },
  levelOf(testbed, name) {
    const [quota, hours] = allLive(testbed).filter((policy) => policy.name === name);
    return [
      quota.messageCountForInterval / 100,
      quota.detailList[0].messageCountForInterval / 1000,
      hours.restrictionList[0].endHour - 16,
    ];
  },
  drift: (testbed, name) => testbed.apinizer.editPolicy('Partner API', name, { messageCountForInterval: 7 }),
  addForeign: (testbed, name) =>
    testbed.apinizer.addPolicy('Orders', { type: 'policy-black-ip', name, ipList: ['192.0.2.9'] }),
  foreign: (testbed) => allLive(testbed).filter(({ name }) => !name.startsWith('item')),
};

const unifiTables = (testbed) =>
  ['policies', 'schedules', 'holidayGroups', 'doorGroups'].map((table) => [...testbed.unifi.state[table].values()]);

const unifiDriver = {
  target: 'hq',
  simulator: 'unifi',
  declare(name, level, metadata = {}) {
    const stem = metadata.renamedFrom ?? name;
    const holidays = [
      { name: `${stem} day`, date: '2027-01-05', repeat: true },
      { name: `${stem} days`, from: '2027-02-01', to: '2027-02-02' },
    ];
    return [
      manifest('HolidayGroup', name, { target: 'hq', holidays: holidays.slice(0, level) }, metadata),
      schedule(name, { weekly: { 'mon-fri': `09:00-${16 + level}:00` }, holidayGroup: name }, metadata),
      manifest('DoorGroup', name, { target: 'hq', doors: ['Lab', 'Garage'].slice(0, level) }, metadata),
      doorPolicy(
        name,
        { schedule: name, doors: ['Front Door'], doorGroups: [name], userGroups: ['Employees'] },
        metadata,
      ),
    ];
  },
  names(testbed) {
    const [policies, ...others] = unifiTables(testbed).map((rows) =>
      rows
        .map(({ name }) => name)
        .filter((name) => name.startsWith('item'))
        .sort(),
    );
    return others.every((names) => names.join() === policies.join()) ? policies : [...policies, ...others.flat()];
  },
  idOf: ({ unifi }, name) => [
    unifi.policy(name).id,
    unifi.schedule(name).id,
    unifi.holidayGroup(name).id,
    unifi.doorGroup(name).id,
  ],
  levelOf({ unifi }, policy) {
    const opens = (door, at) => unifi.opens({ policy, door, at });
    const isHeld = unifi.heldBy('Employees').includes(policy);
    const isOpen = isHeld && opens('Front Door', '2027-01-04T09:00') && !opens('Lab', '2027-01-05T10:00');
    const wider = [
      opens('Lab', '2027-01-04T17:30'),
      opens('Garage', '2027-01-04T10:00'),
      !opens('Lab', '2027-02-02T10:00'),
    ];
    return wider.map((isWider) => (isOpen ? 1 + Number(isWider) : 0));
  },
  drift: ({ unifi }, name) =>
    unifi.state.policies.edit(unifi.policy(name).id, { schedule_id: unifi.schedule('Always Access').id }),
  addForeign({ unifi }, name) {
    unifi.addSchedule(name, { weekly: { monday: ['09:00:00-09:59:59'] } });
    unifi.addPolicy(name, { schedule: name, doors: ['Lab'] });
    unifi.assign('Employees', name);
  },
  foreign: (testbed) => [
    unifiTables(testbed).map((rows) => rows.filter(({ name }) => !name.startsWith('item'))),
    testbed.unifi
      .heldBy('Employees')
      .filter((name) => name?.startsWith('foreign'))
      .sort(),
  ],
};

export const DRIVERS = {
  apinizer: apinizerDriver,
  'tyk-dashboard': tykDriver('tyk', 'tyk'),
  'tyk-gateway': tykDriver('edge', 'tykGateway'),
  'unifi-access': unifiDriver,
};
