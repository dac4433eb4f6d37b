import type { JsonObject } from '../../../common/json.ts';

export interface Api {
  id: string;
  /** As stored: a classic API's name ends in its categories. */
  name: string;
  isOas: boolean;
  orgId: string;
}

/** Where Tyk keeps policies: the Dashboard, or the Gateway's own files. */
export interface PolicyStore {
  hasDrafts: boolean;
  /** The rights that listing needs, in Tyk's words. */
  rights: { policies: string; apis: string };
  listPolicies(): Promise<JsonObject[]>;
  readPolicy(id: string): Promise<JsonObject>;
  listApis(): Promise<Api[]>;
  /** The id that the store's URLs take. */
  idOf(policy: JsonObject): string;
  /** Returns the new id. */
  create(policy: JsonObject): Promise<string>;
  update(id: string, policy: JsonObject): Promise<void>;
  remove(id: string): Promise<void>;
  /** Makes earlier writes visible, where the store needs that. */
  reload?(): Promise<void>;
}
