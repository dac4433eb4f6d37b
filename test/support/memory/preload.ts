import 'picomatch';
import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';

// Loading a module takes real time, during which the virtual clock would find nothing to run, and jump. So all that
// the commands load on demand is loaded here first, by the path from the root under which Vitest remembers it.

/** What the in-memory system replaces, or does not serve. */
const UNUSED = /\/(cli\/system|ledger\/open|commands\/(init|import|doctor|migrate-state|sandbox|demo))\.ts$/;

const files = readdirSync('src', { recursive: true })
  .map((name) => `/src/${name}`)
  .filter((path) => path.endsWith('.ts') && !UNUSED.test(path));

for (const file of files) {
  for (const [, name] of readFileSync(`.${file}`, 'utf8').matchAll(/\bimport\('(\.[^']+)'\)/g)) {
    const path = posix.join(posix.dirname(file), name);
    if (!UNUSED.test(path)) await import(/* @vite-ignore */ path);
  }
}
