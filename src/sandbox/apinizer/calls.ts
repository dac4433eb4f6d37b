// Whether a caller gets through a chain of policies. Conditions are taken to hold, and other types to pass.
import { type JsonObject, listOf, objectsOf, textOf } from '../../common/json.ts';
import { isListed } from './addresses.ts';
import type { Access, Credential, Project } from './state.ts';
import type { ApinizerSwitches } from './switches.ts';
import { apinizerAdmits } from './time-rules.ts';

export interface Call {
  project: Project;
  proxy: string;
  instant: number;
  address: string;
  /** Unset for an anonymous caller. */
  credential?: Credential;
}

const CHECKS_CREDENTIALS = /^policy-auth-(basic|clear-text|digest|jwt|oauth2|mtls)$/;

export function passesAll(chain: JsonObject[], call: Call, switches: ApinizerSwitches): boolean {
  return chain.every((policy) => policy.active === false || passes(policy, call, switches));
}

function passes(policy: JsonObject, call: Call, switches: ApinizerSwitches): boolean {
  const { type } = policy;
  if (type === 'policy-group') return passesAll(objectsOf(policy.members), call, switches);
  if (type === 'policy-black-ip') return !isListed(call.address, addressesOf(policy, call.project));
  if (type === 'policy-white-ip') return isListed(call.address, addressesOf(policy, call.project));
  // Its users live at an identity provider, so none of them is anonymous or a credential.
  if (type === 'policy-oidc') return false;
  if (CHECKS_CREDENTIALS.test(textOf(type))) return authenticates(policy, call, switches);
  return apinizerAdmits([policy], call.instant, switches.rangeEnd);
}

function addressesOf({ ipList, ipGroupIdList }: JsonObject, { ipGroups }: Project): string[] {
  return [...listOf(ipList).map(textOf), ...listOf(ipGroupIdList).flatMap((id) => ipGroups.get(textOf(id)) ?? [])];
}

function authenticates(policy: JsonObject, call: Call, { groupAccessOpensMembers }: ApinizerSwitches): boolean {
  const { credential, project, proxy, instant, address } = call;
  if (!credential?.enabled) return false;
  if (policy.type === 'policy-auth-mtls' && policy.validateACLForIssuer === false) return true;
  const lasts = (end: string | null | undefined): boolean => !end || instant < Date.parse(end);
  const reaches = ({ name, type }: Access): boolean =>
    type === 'API_PROXY'
      ? name === proxy
      : groupAccessOpensMembers && (project.proxyGroups.get(name) ?? []).includes(proxy);
  return (
    lasts(credential.expireDate) &&
    (credential.ipList.length === 0 || isListed(address, credential.ipList)) &&
    credential.access.some((access) => reaches(access) && lasts(access.expireTime))
  );
}
