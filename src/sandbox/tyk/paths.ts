import { RE2JS } from 're2js';
import { remember } from '../../common/collections.ts';
import { type JsonObject, listOf, textOf } from '../../common/json.ts';
import type { KeySwitches } from './switches.ts';

export interface PathQuestion {
  method: string;
  /** The whole path, the API's listen path included. */
  path: string;
  listenPath?: string;
  /** The Gateway's `enable_path_prefix_matching`. */
  prefixMatching?: boolean;
  /** The Gateway's `enable_path_suffix_matching`. */
  suffixMatching?: boolean;
}

const MOST_PATTERNS = 10_000;
const patterns = new Map<string, RE2JS | null>();

export function matchingOf({ pathMatching }: KeySwitches): Pick<PathQuestion, 'prefixMatching' | 'suffixMatching'> {
  return { prefixMatching: pathMatching !== 'anywhere', suffixMatching: pathMatching === 'exact' };
}

/** No rules open the whole API. */
export function rulesAdmit(rules: JsonObject[], question: PathQuestion): boolean {
  if (rules.length === 0) return true;
  const path = decoded(question.path);
  if (path === undefined) return false;
  return rules.some(
    ({ url, methods }) => listOf(methods).includes(question.method) && matches(textOf(url), path, question),
  );
}

/** Whether a request for this path is routed to an API at all. */
export function isUnder(listenPath: string, sent: string): boolean {
  const path = decoded(sent);
  return path !== undefined && after(listenPath, path) !== undefined;
}

/** Without the query. Undefined for a broken escape, which Go's server refuses. */
function decoded(sent: string): string | undefined {
  const [path = ''] = sent.split('?');
  if (/%(?![0-9a-f]{2})/i.test(path)) return undefined;
  return path.replace(/(%[0-9a-f]{2})+/gi, (escapes) => Buffer.from(escapes.replaceAll('%', ''), 'hex').toString());
}

/** What follows the listen path, in which `{name}` is a segment and `{name:pattern}` a pattern. */
function after(listenPath: string, path: string): string | undefined {
  if (path.startsWith(listenPath)) return path.slice(listenPath.length);
  if (!listenPath.includes('{')) return undefined;
  const parts = listenPath.split(/\{([^}]+)\}/);
  const source = parts.map((part, at) =>
    at % 2 === 0 ? RE2JS.quote(part) : `(?:${/:(.+)/.exec(part)?.[1] ?? '[^/]+'})`,
  );
  const matcher = compiled(`^${source.join('')}`)?.matcher(path);
  return matcher?.find() ? path.slice(matcher.end()) : undefined;
}

function matches(
  url: string,
  path: string,
  { listenPath = '/', prefixMatching, suffixMatching }: PathQuestion,
): boolean {
  const start = prefixMatching && url.startsWith('/') ? '^' : '';
  const end = suffixMatching && !url.endsWith('$') ? '$' : '';
  const pattern = `${start}${expandWildcards(url)}${end}`;
  const finds = (candidate: string): boolean => compiled(pattern)?.matcher(candidate).find() ?? false;
  if (!prefixMatching) return finds(path);
  // Only this mode tries the path without the listen path, ignores bare anchors, and takes equal text as a match.
  if (/^[$^]*$/.test(pattern)) return false;
  const rest = after(listenPath, path) ?? path;
  const candidates = [rest.startsWith('/') ? rest : `/${rest}`, path];
  return candidates.some((candidate) => pattern === candidate || pattern === `^${candidate}$` || finds(candidate));
}

/** Null for a pattern that does not compile, which the Gateway skips. */
function compiled(pattern: string): RE2JS | null {
  if (patterns.size > MOST_PATTERNS) patterns.clear();
  return remember(patterns, pattern, () => {
    try {
      return RE2JS.compile(pattern);
    } catch {
      return null;
    }
  });
}

function expandWildcards(url: string): string {
  const balanced = url.split('{').length === url.split('}').length;
  const segmented = balanced ? url.replace(/\{[^}]+\}/g, '([^/]+)') : url;
  return segmented.replaceAll('/*/', '/[^/]+/').replaceAll('/*', '/.*');
}
