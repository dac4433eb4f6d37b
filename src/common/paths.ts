import { isAbsolute, relative, sep } from 'node:path';

/** The path below `root`, with forward slashes. Undefined where it lies outside. */
export function pathWithin(root: string, path: string): string | undefined {
  const within = relative(root, path);
  const parts = within.split(sep);
  return parts[0] === '..' || isAbsolute(within) ? undefined : parts.join('/');
}
