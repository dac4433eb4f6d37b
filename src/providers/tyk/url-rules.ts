import { RE2JS } from 're2js';
import { remember } from '../../common/collections.ts';
import { messageOf, Refusal } from '../../common/errors.ts';
import { quote } from '../../common/words.ts';

/** What the Gateway does to a pattern before it compiles it. */
function rewrite(url: string): string {
  const balanced = url.split('{').length === url.split('}').length;
  return (balanced ? url.replace(/\{[^{}]*(\{[^{}]*\}[^{}]*)*\}/g, '([^/]+)') : url)
    .replace(/\/\*(?=\/)/g, '/[^/]+')
    .replaceAll('/*', '/.*');
}

const compiled = new Map<string, RE2JS>();

export function compileUrlRule(url: string): RE2JS {
  if (compiled.size > 10_000) compiled.clear();
  return remember(compiled, url, () => {
    if (/\{\d+(,\d*)?\}|\\[pPx]\{/.test(url.replace(/\{\w+:[^{}]*(\{[^{}]*\}[^{}]*)*\}/g, ''))) {
      throw new Refusal(
        `In ${quote(url)}, Tyk would read the braces as a path segment.`,
        'Write the repeat out, as in \\d\\d\\d.',
      );
    }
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

/** As on a Gateway with its default settings: anywhere in the path. */
export function matchesUrlRule(url: string, path: string): boolean {
  return compileUrlRule(url).matcher(path).find();
}
