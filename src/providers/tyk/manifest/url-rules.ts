import { RE2JS } from 're2js';
import { remember } from '../../../common/collections.ts';
import { messageOf, Refusal } from '../../../common/errors.ts';
import { quote } from '../../../common/words.ts';
import { hasPathMatching } from './release.ts';
import type { TykSettings } from './schema.ts';

/** The Gateway reads each of these as one path segment, whatever is inside, provided that the braces balance. */
const BRACES = /\{[^}]+\}/g;

/** A count such as \d{3}, a class such as \p{L}, or braces within braces. */
const NO_SEGMENT = /\{\d+(,\d*)?\}|\\[pPx]\{|\{[^}]*\{/;

const PLAIN_PATH = /^[\w/.-]*$/;

function hasSegments(url: string): boolean {
  return url.includes('{') && url.split('{').length === url.split('}').length;
}

/** What the Gateway does to a pattern before it compiles it. */
function rewrite(url: string): string {
  return (hasSegments(url) ? url.replace(BRACES, '([^/]+)') : url).replaceAll('/*/', '/[^/]+/').replaceAll('/*', '/.*');
}

const compiled = new Map<string, RE2JS>();

function compileUrlRule(url: string): RE2JS {
  if (compiled.size > 10_000) compiled.clear();
  return remember(compiled, url, () => {
    try {
      return RE2JS.compile(rewrite(url));
    } catch (error) {
      throw new Refusal(
        `${quote(url)} is not an RE2 pattern (${messageOf(error).replace('error parsing regexp: ', '')}).`,
        'Mend it. RE2 has no lookaround and no backreferences.',
      );
    }
  });
}

/** Refuses a pattern that Tyk would break or skip. */
export function checkUrlRule(url: string): void {
  if (PLAIN_PATH.test(url)) return;
  if (hasSegments(url) && NO_SEGMENT.test(url)) {
    throw new Refusal(
      `In ${quote(url)}, Tyk would read the braces as a path segment.`,
      'Write the repeat out, as in \\d\\d\\d.',
    );
  }
  compileUrlRule(url);
}

/** As in {id:[0-9]+}, which looks narrower than it is. */
export function hasIgnoredPattern(url: string): boolean {
  return hasSegments(url) && /\{\w+:[^{}]+\}/.test(url);
}

/** Undefined for a broken escape, with which a request is refused before any rule sees it. */
function decodePath(path: string): string | undefined {
  if (/%(?![0-9a-f]{2})/i.test(path)) return undefined;
  return path.replace(/(?:%[0-9a-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString());
}

/** The path without each listen path that the API may have. */
function tailsOf(path: string): string[] {
  return [...[...path.matchAll(/(?!^)\//g)].map(({ index }) => path.slice(index)), '/'];
}

function matchUrlRule(url: string, path: string, mode: TykSettings['pathMatching']): boolean | undefined {
  const finds = (pattern: string, text: string): boolean => compileUrlRule(pattern).matcher(text).find();
  if (mode === undefined || mode === 'anywhere') return finds(url, path);
  const pattern = `${url.startsWith('/') ? '^' : ''}${url}${mode === 'exact' && !url.endsWith('$') ? '$' : ''}`;
  if (/^[$^]*$/.test(pattern)) return false;
  const fits = (text: string): boolean => [text, `^${text}$`].includes(rewrite(pattern)) || finds(pattern, text);
  // The Gateway also tries the path without the listen path, which no manifest tells.
  return fits(path) || (tailsOf(path).some(fits) ? undefined : false);
}

/** Returns a function that tells whether a rule admits a path as it is sent, or undefined if only Tyk knows. */
export function urlMatcher(settings: TykSettings): (url: string, path: string) => boolean | undefined {
  const isOld = hasPathMatching(settings) === false;
  return (url, sent) => {
    const path = decodePath(sent);
    if (path === undefined) return false;
    try {
      const answer = matchUrlRule(url, path, settings.pathMatching);
      return isOld && (rewrite(url) !== url || answer !== matchUrlRule(url, path, 'anywhere')) ? undefined : answer;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return isOld ? undefined : false;
    }
  };
}
