// The policy directory after each of the soak's commits, and what the vendors must then hold.
import { manifest } from './rig.mjs';

const reach = (prefix) => ({ url: { env: `${prefix}_URL` }, token: { env: `${prefix}_TOKEN` } });
const closingTime = (commit) => `${14 + (commit % 8)}:${String(commit % 60).padStart(2, '0')}`;

/** Every fifth commit adds one name and drops another. */
const namesAt = (commit) => [0, 1, 2].map((offset) => `soak-${Math.floor(commit / 5) + offset}`);

export function policiesAt(commit, orgId) {
  const targets = {
    gateway: { type: 'apinizer', ...reach('APINIZER'), project: 'Shop', environments: ['staging', 'production'] },
    tyk: { type: 'tyk-dashboard', ...reach('TYK') },
    edge: { type: 'tyk-gateway', ...reach('TYK_GATEWAY'), orgId, after: 'tyk' },
    hq: { type: 'unifi-access', ...reach('UNIFI'), timeZone: 'Europe/Istanbul' },
  };
  const rateLimit = { requests: commit + 1, per: 60 };
  const manifests = namesAt(commit).flatMap((name) => [
    manifest('TokenPolicy', name, { target: ['tyk', 'edge'], rateLimit, access: [{ api: 'Orders' }] }),
    manifest('TimeRestriction', name, { target: 'gateway', proxy: 'Orders', action: 'allow', calendar: 'office' }),
    manifest('DoorSchedule', name, { target: 'hq', calendar: 'office' }),
    manifest('DoorPolicy', name, { target: 'hq', schedule: name, doors: ['Lab'], userGroups: ['Employees'] }),
  ]);
  const weekly = { 'mon-fri': `09:00-${closingTime(commit)}` };
  return {
    'gatehouse.yaml': JSON.stringify({ version: 1, targets, safety: { maxDeletes: 100, maxDeletePercent: 100 } }),
    'calendar.yaml': manifest('Calendar', 'office', { timeZone: 'Europe/Istanbul', weekly }),
    'manifests.yaml': manifests.join(''),
  };
}

/** Looks behind the simulators' APIs for anything missing, left over, there twice or out of date. */
export function faultsAt(commit, { apinizer, tyk, tykGateway, unifi }) {
  const lists = {
    'Tyk Dashboard policies': tyk.policies(),
    'Tyk Gateway policies': tykGateway.policies(),
    'Apinizer staging policies': apinizer.policies('Orders', { environment: 'staging' }),
    'Apinizer production policies': apinizer.policies('Orders', { environment: 'production' }),
    'UniFi schedules': [...unifi.state.schedules.values()],
    'UniFi policies': [...unifi.state.policies.values()],
    'UniFi assignments': unifi.heldBy('Employees').map((name) => ({ name })),
  };
  const wanted = namesAt(commit).sort().join();
  const faults = Object.entries(lists).flatMap(([list, objects]) => {
    const names = objects.map(({ name }) => name).filter((name) => name.startsWith('soak-'));
    return names.sort().join() === wanted ? [] : [`${list} are ${names}, not ${wanted}`];
  });
  const closing = Date.parse(`2027-01-04T${closingTime(commit)}:00+03:00`);
  const isLive = (at) => apinizer.admits({ proxy: 'Orders', environment: 'production', at });
  if (!isLive(closing - 30_000) || isLive(closing + 30_000)) faults.push('Apinizer production has other hours');
  return faults;
}
