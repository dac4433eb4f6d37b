// Usage: node scripts/save-bytecode.mjs DIST
// V8 compiles a function when it is first called. So this uses the built command, and then saves what was compiled.
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const { load, chunks } = createRequire(import.meta.url)(resolve(process.argv[2], 'gatehouse.js'));
const silence = { write() {} };
const env = { GATEHOUSE_DIR: fileURLToPath(new URL('../policies', import.meta.url)) };
const saved = new Set();

// Their results do not matter: whatever is not compiled here is compiled when it is needed. A chunk is saved after the
// first command that loads it, so that the quickest command does not pay for the functions of the others.
for (const args of [['validate'], ['demo', '--once']]) {
  const { main, realSystem: system } = load('bin.js');
  await main(args, { env, system, stdout: silence, stderr: silence, onStop() {} });
  for (const { filename, script } of [...chunks.values()].filter((chunk) => !saved.has(chunk.filename))) {
    writeFileSync(`${filename}.bytecode`, script.createCachedData());
    saved.add(filename);
  }
}
