// What the capture has a release do. The tests read these files from the fixtures, never from here.
import { stringify } from 'yaml';

export function manifest(kind, name, spec, metadata = {}) {
  const document = { apiVersion: 'gatehouse/v1', kind, metadata: { name, ...metadata }, spec };
  return `---\n${stringify(document, { aliasDuplicateObjects: false })}`;
}

const reach = (prefix) => ({ url: { env: `${prefix}_URL` }, token: { env: `${prefix}_TOKEN` } });

const TARGETS = {
  gateway: { type: 'apinizer', ...reach('APINIZER'), project: 'Shop', environments: ['staging', 'production'] },
  tyk: { type: 'tyk-dashboard', ...reach('TYK') },
  edge: { type: 'tyk-gateway', ...reach('TYK_GATEWAY') },
  hq: { type: 'unifi-access', ...reach('UNIFI'), timeZone: 'Europe/Istanbul' },
};

export function config(settings, others = {}) {
  const targets = Object.entries(settings).map(([name, own]) => [name, { ...TARGETS[name], ...own }]);
  return stringify({ version: 1, targets: Object.fromEntries(targets), ...others });
}

export const token = (name, target, requests, metadata = {}, spec = {}) =>
  manifest(
    'TokenPolicy',
    name,
    { target, rateLimit: { requests, per: 60 }, access: [{ api: 'Orders' }], ...spec },
    metadata,
  );

const onOrders = (name, policy) => manifest('ProxyPolicy', name, { target: 'gateway', proxy: 'Orders', policy });
const blocked = (name, address) => onOrders(name, { type: 'policy-black-ip', ipList: [address] });

const office = (closing) =>
  manifest('Calendar', 'office', {
    timeZone: 'Europe/Istanbul',
    weekly: { 'mon-fri': `09:00-${closing}` },
    holidays: [{ name: 'New Year', date: '2027-01-01', repeat: true }],
  });

const hours = manifest('TimeRestriction', 'hours', {
  target: 'gateway',
  proxy: 'Orders',
  action: 'allow',
  calendar: 'office',
});

const doors = (more = []) =>
  manifest('DoorSchedule', 'office', { target: 'hq', calendar: 'office' }) +
  manifest('DoorGroup', 'entrances', { target: 'hq', doors: ['Front Door', ...more] }) +
  manifest('DoorPolicy', 'staff', {
    target: 'hq',
    schedule: 'office',
    doorGroups: ['entrances'],
    userGroups: ['Employees'],
  });

const visitors = manifest('DoorPolicy', 'visitors', { target: 'hq', schedule: 'Always Access', doors: ['Lab'] });

/** Two commits. Null removes a file. */
export const ROLLOUT = [
  {
    message: 'Declare the policies',
    date: '2026-12-01T09:00:00Z',
    files: {
      'gatehouse.yaml': config(
        {
          gateway: { environments: [{ name: 'staging', soak: '1h' }, 'production'] },
          tyk: { soak: '3h' },
          edge: { after: 'tyk' },
          hq: { onFailure: 'revert' },
        },
        { safety: { maxDeletes: 1 } },
      ),
      'calendar.yaml': office('18:00'),
      'hours.yaml': hours,
      'blocked-first.yaml': blocked('first-a', '192.0.2.1') + blocked('first-b', '192.0.2.2'),
      'blocked-second.yaml': blocked('second-a', '192.0.2.3') + blocked('second-b', '192.0.2.4'),
      'gold.yaml': token('gold', ['tyk', 'edge'], 100),
      'kept.yaml': token('kept', 'tyk', 5, { keep: true }),
      'trial.yaml': token('trial', 'tyk', 1),
      'doors.yaml': doors(),
    },
  },
  {
    message: 'Open longer, and unblock two addresses\n\nGatehouse-Allow-Deletes: 2',
    date: '2026-12-02T09:00:00Z',
    files: {
      'calendar.yaml': office('20:00'),
      'blocked-first.yaml': null,
      'gold.yaml': token('gold', ['tyk', 'edge'], 200),
      'visitors.yaml': visitors,
    },
  },
];

/** What is applied, and then what is planned. */
export const SAVED_PLAN = [
  {
    'gatehouse.yaml': config({ gateway: {}, tyk: {}, edge: {}, hq: {} }),
    'manifests.yaml':
      office('18:00') + hours + token('gold', ['tyk', 'edge'], 100) + token('trial', 'tyk', 1) + doors(),
  },
  { 'manifests.yaml': office('20:00') + hours + token('gold', ['tyk', 'edge'], 200) + doors(['Garage']) + visitors },
];

export const MARKS = {
  'gatehouse.yaml': config({ gateway: {} }, { secrets: { backend: { env: 'BACKEND_SECRET' } } }),
  'manifests.yaml':
    office('18:00') +
    hours +
    manifest('ProxyPolicy', 'blocked', {
      target: 'gateway',
      displayName: 'Kötü adresler [v2]',
      proxy: 'Orders',
      policy: { type: 'policy-black-ip', description: 'Known scrapers', ipList: ['192.0.2.1'] },
    }) +
    onOrders('limit', {
      type: 'policy-api-based-throttling',
      targetVariableForIdentity: { type: 'HEADER', headerName: 'X-Caller' },
      messageCountForInterval: 200,
      throttlingInterval: 'ONE_MINUTE',
      detailList: [{ targetValue: 'VIP', messageCountForInterval: 2000, quotaInterval: 'ONE_MINUTE' }],
    }) +
    onOrders('login', { type: 'policy-oidc', clientId: 'shop', clientSecret: { secret: 'backend' } }),
};
