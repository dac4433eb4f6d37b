import type { UnifiHelpers } from './helpers.ts';
import type { UnifiHolderHelpers } from './holder-helpers.ts';

const MEMBERS = {
  Employees: ['Alice Example', 'Bob Example', 'Carol Example', 'Dave Example'],
  Engineering: ['Erin Sample', 'Frank Sample', 'Grace Sample'],
  Contractors: ['Heidi Placeholder', 'Ivan Placeholder', 'Judy Placeholder'],
};

export function addSamples(unifi: UnifiHelpers & UnifiHolderHelpers): void {
  for (const name of ['Front Door', 'Garage', 'Lab']) unifi.addDoor(name);
  for (const name of ['Employees', 'Contractors']) unifi.addUserGroup(name);
  unifi.addUserGroup('Engineering', { parent: 'Employees' });
  unifi.addPolicy('Default Site Policy', { doorGroups: ['All Doors'] });
  for (const [group, names] of Object.entries(MEMBERS)) {
    for (const name of names) unifi.addUser(name, { groups: [group], email: addressOf(name) });
  }
  unifi.addUser('Olivia Owner', { policies: ['Default Site Policy'], user_email: addressOf('Olivia Owner') });
  unifi.addUser('Fred Former', { groups: ['Employees'], status: 'DEACTIVATED' });
  unifi.addVisitor('Victor Visitor', {
    status: 'ACTIVE',
    from: '2026-01-01T00:00:00Z',
    to: '2035-12-31T23:59:59Z',
    weekly: { tuesday: ['10:00:00-11:59:59'] },
    doors: ['Front Door'],
  });
}

function addressOf(name: string): string {
  return `${name.toLowerCase().replace(' ', '.')}@example.com`;
}
