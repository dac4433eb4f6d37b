#!/usr/bin/env node
// Becomes dist/gatehouse.js. Compiling the code would take longer than most commands do, so each chunk is started from
// the bytecode that the build saved. Another version of Node passes over that bytecode and compiles as usual.
const { readFileSync } = require('node:fs');
const { Script } = require('node:vm');

const chunks = new Map();

function savedBytecode(filename) {
  try {
    return readFileSync(`${filename}.bytecode`);
  } catch {
    return undefined;
  }
}

function load(name) {
  if (!chunks.has(name)) {
    const filename = `${__dirname}/chunks/${name}`;
    const script = new Script(readFileSync(filename, 'latin1'), { filename, cachedData: savedBytecode(filename) });
    const chunk = { filename, script, exports: {} };
    chunks.set(name, chunk);
    script.runInThisContext()(chunk, requireFromChunk, `${__dirname}/chunks`);
  }
  return chunks.get(name).exports;
}

function requireFromChunk(name) {
  // A large package that most runs never call is loaded when one of its exports is first used.
  if (name.startsWith('lazy:')) return new Proxy({}, { get: (_, key) => load(`${name.slice(5)}.js`)[key] });
  return name.startsWith('./') ? load(name.slice(2)) : require(name);
}

if (require.main === module) load('bin.js').start();
else module.exports = { load, chunks };
