import { conformance } from './suite.ts';

conformance('unifi-access', {
  'unifi.userGroupPolicyRoutes=false': { at: 'create', says: /userGroups needs UniFi Access 2\.2\.6 or newer/ },
});
