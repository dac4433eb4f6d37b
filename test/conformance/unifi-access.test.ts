import { conformance } from './suite.ts';

// The client takes a subgroup's inherited policy for its own, so the plan after an apply is never empty.
const neverSettles = { at: 'create', says: /to deeply equal \[ \[\], \[\] \]/ };

conformance('unifi-access', {
  'unifi.userGroupPolicyRoutes=false': { at: 'create', says: /userGroups needs UniFi Access 2\.2\.6 or newer/ },
  'unifi.groupPolicyList=inherited': neverSettles,
  'unifi.groupPolicyList=allUsers': neverSettles,
});
