import type { JsonObject } from '../../../common/json.ts';

export interface Api {
  id: string;
  /** As stored: a classic API's name ends in its categories. */
  name: string;
  isOas: boolean;
  orgId: string;
}

/** What the Dashboard's API and the Gateway's have in common. */
export interface TykClient {
  hasDrafts: boolean;
  /** The rights that listing needs, in Tyk's words. */
  rights: { policies: string; apis: string };
  listPolicies(): Promise<JsonObject[]>;
  readPolicy(id: string): Promise<JsonObject>;
  listApis(): Promise<Api[]>;
  /** The id that the API's URLs take. */
  idOf(policy: JsonObject): string;
  /** Returns the new id. */
  create(policy: JsonObject): Promise<string>;
  update(id: string, policy: JsonObject): Promise<void>;
  remove(id: string): Promise<void>;
  /** Makes earlier writes visible, where the server needs that. */
  reload?(): Promise<void>;
}
