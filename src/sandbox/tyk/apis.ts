import { createHash } from 'node:crypto';
import type { JsonObject } from '../../common/json.ts';
import { onlyOne } from '../core/table.ts';

export interface TykApi {
  id: string;
  /** As stored: a classic API carries its `#categories` here. */
  name: string;
  isOas: boolean;
  listenPath: string;
  /** It takes calls with no key, and looks at none. */
  isKeyless?: boolean;
  /** The first is the default. An unversioned API has none. */
  versions: string[];
  /** Policy ids. An API that has these or `jwtScopePolicies` takes JWTs. */
  jwtDefaultPolicies: string[];
  /** A policy id for each scope. */
  jwtScopePolicies: Record<string, string>;
}

export type ApiSeed = Partial<Omit<TykApi, 'name'>>;

export type TykApis = Map<string, TykApi>;

/** The id follows from the name, so it is the same in every run and on both Tyk servers. */
export function addApi(apis: TykApis, name: string, options: ApiSeed = {}): TykApi {
  let id = options.id ?? hexOf(name, 32);
  while (!options.id && apis.has(id)) id = hexOf(id, 32);
  const { isOas = false, listenPath = '/', versions = [], jwtDefaultPolicies = [], jwtScopePolicies = {} } = options;
  const api = structuredClone({ id, name, isOas, listenPath, versions, jwtDefaultPolicies, jwtScopePolicies });
  const stored = options.isKeyless ? { ...api, isKeyless: true } : api;
  apis.set(id, stored);
  return stored;
}

/** By id, or by name with or without categories. */
export function findApi(apis: TykApis, reference: string): TykApi {
  const isNamed = ({ name }: TykApi): boolean => name === reference || name.startsWith(`${reference} #`);
  return apis.get(reference) ?? onlyOne([...apis.values()].filter(isNamed), reference);
}

export function apiDefinition(api: TykApi, orgId: string): JsonObject {
  const { id, name, isOas, listenPath, versions, jwtDefaultPolicies, jwtScopePolicies } = api;
  const shown = versions.length > 0 ? versions : ['Default'];
  return {
    id: hexOf(id, 24),
    api_id: id,
    name,
    org_id: orgId,
    active: true,
    is_oas: isOas,
    proxy: { listen_path: listenPath },
    version_data: {
      not_versioned: versions.length === 0,
      default_version: versions[0] ?? '',
      versions: Object.fromEntries(shown.map((version) => [version, { name: version }])),
    },
    use_keyless: api.isKeyless === true,
    enable_jwt: jwtDefaultPolicies.length > 0 || Object.keys(jwtScopePolicies).length > 0,
    jwt_default_policies: jwtDefaultPolicies,
    scopes: { jwt: { scope_to_policy: jwtScopePolicies } },
  };
}

export function hexOf(text: string, length: number): string {
  return createHash('sha256').update(text).digest('hex').slice(0, length);
}
