// What there is to be reached, and by whom. It is tiny, so that every question can be asked after every write.

export const DOORS = ['Front Door', 'Garage', 'Lab'];
export const USER_GROUPS = ['Employees', 'Contractors'];
export const APIS = ['Orders', 'Catalog', 'Billing'];
export const RATES = [10, 20, 30];
export const PROXIES = ['Orders', 'Partners'];
export const ENVIRONMENTS = ['staging', 'production'];

/** Each part of the day, and the moment that stands for it. */
export const HOURS = {
  morning: { range: '06:00-09:00', at: '2027-01-04T07:30' },
  day: { range: '09:00-18:00', at: '2027-01-04T12:00' },
  night: { range: '18:00-23:00', at: '2027-01-04T21:00' },
};
export const TIMES = Object.keys(HOURS);

/** The keys that hold two policies. Each policy also has a key that holds nothing else. */
export const PAIRS = [
  ['gold', 'silver'],
  ['gold', 'bronze'],
  ['silver', 'bronze'],
];

/** The simulator behind each target. `annex` shares a console with `hq`, and `portal` a Dashboard with `tyk`. */
export const VENDOR_OF = {
  hq: 'unifi',
  annex: 'unifi',
  tyk: 'tyk',
  portal: 'tyk',
  edge: 'tykGateway',
  gateway: 'apinizer',
};

export const isPolicy = ({ kind }) => kind === 'DoorPolicy' || kind === 'TokenPolicy';

/** Fills empty simulators. Returns each vendor's doors or APIs by the names that manifests use, whatever befalls them. */
export function furnish({ unifi, tyk, tykGateway, apinizer }) {
  for (const name of USER_GROUPS) unifi.addUser(`One of ${name}`, { groups: [unifi.addUserGroup(name).id] });
  for (const name of PROXIES) apinizer.addProxy(name);
  const idsOf = (names, add) => new Map(names.map((name) => [name, add(name).id]));
  return {
    unifi: idsOf(DOORS, unifi.addDoor),
    tyk: idsOf(APIS, tyk.addApi),
    tykGateway: idsOf(APIS, tykGateway.addApi),
  };
}
