import type { JsonObject } from '../../common/json.ts';
import type { Edit } from '../core/table.ts';
import type { TykQuestion } from './access.ts';
import type { ApiSeed, TykApi } from './apis.ts';

/** What both Tyk simulators offer. A policy is named by its id or its name, and so is an API. */
export interface TykHelpers {
  api(reference: string): TykApi;
  addApi(name: string, options?: ApiSeed): TykApi;
  /** The stored policies, frozen. On the Gateway, those that are loaded. */
  policies(): JsonObject[];
  policy(reference: string): JsonObject;
  /** A foreign policy, active unless it says otherwise. Its name and id are not checked. */
  addPolicy(policy: JsonObject): JsonObject;
  editPolicy(reference: string, change: Edit<JsonObject>): JsonObject;
  removePolicy(reference: string): void;
  admits(policy: string, question: TykQuestion): boolean;
}
