import { isIP } from 'node:net';
import { type Edit, onlyOne } from '../core/table.ts';
import { passesAll } from './calls.ts';
import { type ApinizerHelpers, projectNamed, SAMPLE_PROJECT } from './helpers.ts';
import type { Access, Credential, Manager, Project } from './state.ts';

export interface CredentialSeed extends Partial<Omit<Credential, 'username' | 'access'>> {
  proxies?: string[];
  proxyGroups?: string[];
  project?: string;
}

export interface CallQuestion {
  proxy: string;
  at: Date | number | string;
  /** A username. Unset, the caller is anonymous. */
  credential?: string;
  /** The caller's address, `203.0.113.1` if unset. */
  ip?: string;
  /** The draft, if unset. */
  environment?: string;
  endpoint?: string;
}

/** A credential is found in any project. A change to one counts at once, in every environment. */
export interface ApinizerHolderHelpers {
  credential(username: string): Credential;
  addCredential(username: string, seed?: CredentialSeed): Credential;
  editCredential(username: string, change: Edit<Credential>): Credential;
  removeCredential(username: string): void;
  /** To a proxy, unless `type` says otherwise. */
  grantAccess(username: string, name: string, options?: Partial<Omit<Access, 'name'>>): void;
  revokeAccess(username: string, name: string): void;
  addProxyGroup(name: string, proxies: string[], options?: { project?: string }): void;
  addIpGroup(id: string, addresses: string[], options?: { project?: string }): void;
  /** Counts authentication, IP lists and time restrictions. Nothing gets in where the proxy is not deployed. */
  mayCall(question: CallQuestion): boolean;
}

export function holderHelpers({ state, switches }: Manager, objects: ApinizerHelpers): ApinizerHolderHelpers {
  function projectWith(table: 'credentials' | 'proxies', name: string): Project {
    return onlyOne(
      [...state.projects.values()].filter((project) => project[table].has(name)),
      name,
    );
  }

  const helpers: ApinizerHolderHelpers = {
    credential: (username) => projectWith('credentials', username).credentials.get(username) as Credential,
    addCredential(username, { proxies = [], proxyGroups = [], project = SAMPLE_PROJECT, ...members } = {}) {
      const credential: Credential = {
        username,
        password: members.password ?? `sandbox-password-${username}`,
        fullName: members.fullName ?? username,
        email: members.email ?? '',
        description: members.description ?? '',
        roleNameList: [...(members.roleNameList ?? [])],
        enabled: members.enabled ?? true,
        ipList: [...(members.ipList ?? [])],
        expireDate: members.expireDate ?? null,
        access: [
          ...proxies.map((name): Access => ({ name, type: 'API_PROXY' })),
          ...proxyGroups.map((name): Access => ({ name, type: 'API_PROXY_GROUP' })),
        ],
      };
      projectNamed(state, project).credentials.set(username, credential);
      return credential;
    },
    editCredential: (username, change) => projectWith('credentials', username).credentials.edit(username, change),
    removeCredential: (username) => projectWith('credentials', username).credentials.delete(username),
    grantAccess(username, name, { type = 'API_PROXY', expireTime } = {}) {
      const others = helpers.credential(username).access.filter((each) => each.name !== name || each.type !== type);
      helpers.editCredential(username, { access: [...others, { name, type, expireTime }] });
    },
    revokeAccess(username, name) {
      helpers.editCredential(username, {
        access: helpers.credential(username).access.filter((each) => each.name !== name),
      });
    },
    addProxyGroup: (name, proxies, { project = SAMPLE_PROJECT } = {}) =>
      projectNamed(state, project).proxyGroups.set(name, [...proxies]),
    addIpGroup: (id, addresses, { project = SAMPLE_PROJECT } = {}) =>
      projectNamed(state, project).ipGroups.set(id, [...addresses]),
    mayCall({ proxy, at, credential: username, ip = '203.0.113.1', environment, endpoint }) {
      if (!isIP(ip)) throw new Error(`${ip} is not an IP address`);
      if (environment && !objects.proxy(proxy).deployments.has(environment)) return false;
      const project = projectWith('proxies', proxy);
      // The name of a credential from another project counts as no credential.
      const credential = username ? project.credentials.get(helpers.credential(username).username) : undefined;
      const ownPolicies = endpoint ? objects.policies(proxy, { environment, endpoint }) : [];
      const chain = [...objects.policies(proxy, { environment }), ...ownPolicies];
      return passesAll(chain, { project, proxy, credential, address: ip, instant: new Date(at).getTime() }, switches);
    },
  };
  return helpers;
}
