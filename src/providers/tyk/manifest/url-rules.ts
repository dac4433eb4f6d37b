import { RE2JS } from 're2js';
import { remember } from '../../../common/collections.ts';
import { messageOf, Refusal } from '../../../common/errors.ts';
import { quote } from '../../../common/words.ts';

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

/** As on a Gateway with its default settings: anywhere in the path. */
export function matchesUrlRule(url: string, path: string): boolean {
  return compileUrlRule(url).matcher(path).find();
}
