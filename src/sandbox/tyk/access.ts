import { isObject, type JsonObject, listOf, objectOf, objectsOf, own } from '../../common/json.ts';
import { type PathQuestion, rulesAdmit } from './paths.ts';

export interface TykQuestion extends PathQuestion {
  api: string;
  /** Set only for a versioned API. */
  version?: string;
}

/** Whether a key that holds only this loaded policy gets through, limits aside. `api` is an API id. */
export function tykAdmits(policy: JsonObject, question: TykQuestion): boolean {
  const entry = own(objectOf(policy.access_rights), question.api);
  if (policy.is_inactive === true || !grantsAccess(objectOf(policy.partitions)) || !isObject(entry)) return false;
  if (question.version !== undefined && !listOf(entry.versions).includes(question.version)) return false;
  return rulesAdmit(objectsOf(entry.allowed_urls), question);
}

function grantsAccess({ acl, quota, rate_limit, complexity, per_api }: JsonObject): boolean {
  const partitioned = acl || quota || rate_limit || complexity;
  return per_api ? !partitioned : Boolean(acl) || !partitioned;
}
