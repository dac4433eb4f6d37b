import type { JsonObject } from '../../../common/json.ts';
import type { Api } from './apis.ts';
import type { Key } from './keys.ts';

/** What the Dashboard's API and the Gateway's have in common. */
export interface TykClient {
  hasDrafts: boolean;
  /** The rights that listing needs, in Tyk's words. */
  rights: { policies: string; apis: string; keys: string };
  listPolicies(): Promise<JsonObject[]>;
  readPolicy(id: string): Promise<JsonObject>;
  listApis(): Promise<Api[]>;
  /** All of them, or it throws. Its errors may quote a key, so they must never be shown. */
  listKeys(): Promise<Key[]>;
  /** The id that the API's URLs take. */
  idOf(policy: JsonObject): string;
  /** Returns the new id. */
  create(policy: JsonObject): Promise<string>;
  update(id: string, policy: JsonObject): Promise<void>;
  remove(id: string): Promise<void>;
  /** Makes earlier writes visible, where the server needs that. */
  reload?(): Promise<void>;
}
