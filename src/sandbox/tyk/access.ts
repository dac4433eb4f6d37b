import { RE2JS } from 're2js';
import { isObject, type JsonObject, listOf, objectOf, objectsOf, own, textOf } from '../../common/json.ts';

export interface TykQuestion {
  api: string;
  method: string;
  /** The whole path, the API's listen path included. */
  path: string;
  /** Set only for a versioned API. */
  version?: string;
  listenPath?: string;
  /** The Gateway's `enable_path_prefix_matching`. */
  prefixMatching?: boolean;
  /** The Gateway's `enable_path_suffix_matching`. */
  suffixMatching?: boolean;
}

/** Whether a key that holds only this loaded policy gets through, limits aside. `api` is an API id. */
export function tykAdmits(policy: JsonObject, question: TykQuestion): boolean {
  const entry = own(objectOf(policy.access_rights), question.api);
  if (policy.is_inactive === true || !grantsAccess(objectOf(policy.partitions)) || !isObject(entry)) return false;
  if (question.version !== undefined && !listOf(entry.versions).includes(question.version)) return false;
  const rules = objectsOf(entry.allowed_urls);
  if (rules.length === 0) return true;
  return rules.some(({ url, methods }) => listOf(methods).includes(question.method) && matches(textOf(url), question));
}

function grantsAccess({ acl, quota, rate_limit, complexity, per_api }: JsonObject): boolean {
  const partitioned = acl || quota || rate_limit || complexity;
  return per_api ? !partitioned : Boolean(acl) || !partitioned;
}

function matches(url: string, { path, listenPath = '/', prefixMatching, suffixMatching }: TykQuestion): boolean {
  const [fullPath = ''] = path.split('?');
  const prefix = listenPath.replace(/\/$/, '');
  const paths = prefixMatching && fullPath.startsWith(prefix) ? [fullPath.slice(prefix.length), fullPath] : [fullPath];
  const start = prefixMatching && url.startsWith('/') ? '^' : '';
  const end = suffixMatching && !url.endsWith('$') ? '$' : '';
  try {
    const pattern = RE2JS.compile(`${start}${expandWildcards(url)}${end}`);
    return paths.some((candidate) => pattern.matcher(candidate).find());
  } catch {
    // The Gateway skips a pattern that does not compile.
    return false;
  }
}

function expandWildcards(url: string): string {
  const balanced = url.split('{').length === url.split('}').length;
  const segmented = balanced ? url.replace(/\{[^}]+\}/g, '([^/]+)') : url;
  return segmented.replaceAll('/*/', '/[^/]+/').replaceAll('/*', '/.*');
}
