import { createHash } from 'node:crypto';
import type { JsonObject } from '../../common/json.ts';
import { onlyOne } from '../core/table.ts';

export interface TykApi {
  id: string;
  /** As stored: a classic API carries its `#categories` here. */
  name: string;
  isOas: boolean;
}

export type TykApis = Map<string, TykApi>;

/** The id follows from the name, so it is the same in every run and on both Tyk servers. */
export function addApi(apis: TykApis, name: string, options: Partial<Omit<TykApi, 'name'>> = {}): TykApi {
  let id = options.id ?? hexOf(name, 32);
  while (!options.id && apis.has(id)) id = hexOf(id, 32);
  const api = { id, name, isOas: options.isOas ?? false };
  apis.set(id, api);
  return api;
}

/** By id, or by name with or without categories. */
export function findApi(apis: TykApis, reference: string): TykApi {
  const isNamed = ({ name }: TykApi): boolean => name === reference || name.startsWith(`${reference} #`);
  return apis.get(reference) ?? onlyOne([...apis.values()].filter(isNamed), reference);
}

export function apiDefinition({ id, name, isOas }: TykApi, orgId: string): JsonObject {
  return {
    id: hexOf(id, 24),
    api_id: id,
    name,
    org_id: orgId,
    active: true,
    is_oas: isOas,
    proxy: { listen_path: '/' },
  };
}

/** Adds the sample APIs, and returns a policy that somebody else made. */
export function addSampleApis(apis: TykApis): JsonObject {
  addApi(apis, 'Orders #shop');
  const { id, name } = addApi(apis, 'Catalog');
  return {
    id: 'portal-free',
    name: 'Portal free tier',
    rate: 5,
    per: 1,
    quota_max: -1,
    access_rights: { [id]: { api_id: id, api_name: name, versions: ['Default'] } },
  };
}

function hexOf(text: string, length: number): string {
  return createHash('sha256').update(text).digest('hex').slice(0, length);
}
