// Usage: node scripts/build.mjs [FOLDER] [--keep-names]
// Bundles the command into `dist/`, in chunks, so that a command loads only what it uses. Keep the names to profile it.
import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { build, transform } from 'esbuild';
import { generate } from './generate.mjs';
import { noticesOf } from './notices.mjs';

const root = fileURLToPath(new URL('..', import.meta.url));
const { values, positionals } = parseArgs({ options: { 'keep-names': { type: 'boolean' } }, allowPositionals: true });
const outdir = resolve(positionals[0] ?? join(root, 'dist'));
const chunks = join(outdir, 'chunks');

/** Modules that the launcher loads on first use. They may be imported by name only, and not used while a module loads. */
const LAZY = /^(re2js|temporal-polyfill|lossless-json|\.\/validate-\w+\.js)$/;

const quickImports = {
  name: 'quick imports',
  setup({ onResolve }) {
    onResolve({ filter: /^undici$/ }, () => ({ path: join(root, 'scripts/undici-parts.mjs') }));
    onResolve({ filter: LAZY }, ({ path, kind }) =>
      kind === 'entry-point' ? undefined : { path: `lazy:${basename(path, '.js')}`, external: true },
    );
  },
};

const output = {
  platform: 'node',
  target: 'node20.19',
  minifyWhitespace: true,
  minifySyntax: true,
  legalComments: 'none',
};

/** Node 20 can start only a script from saved bytecode, so each module becomes one function, in ASCII. */
async function asScript(source) {
  const minifyIdentifiers = !values['keep-names'];
  const { code } = await transform(source, {
    ...output,
    format: 'cjs',
    minifyIdentifiers,
    supported: { 'dynamic-import': false },
  });
  const ascii = code.replace(
    /[^\0-\x7f]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  return `(function(module,require,__dirname){'use strict';${ascii}\n})`;
}

await generate(root);
const validators = readdirSync(join(root, 'src/generated')).filter((name) => LAZY.test(`./${name}`));
const lazyModules = [
  're2js',
  'temporal-polyfill',
  'lossless-json',
  ...validators.map((name) => `./src/generated/${name}`),
];
const { metafile, outputFiles } = await build({
  ...output,
  absWorkingDir: root,
  entryPoints: {
    bin: 'src/cli/bin.ts',
    ...Object.fromEntries(lazyModules.map((path) => [basename(path, '.js'), path])),
  },
  outdir: chunks,
  bundle: true,
  splitting: true,
  format: 'esm',
  // The build for Node looks at the environment for every token that it parses.
  alias: { yaml: './node_modules/yaml/browser/index.js' },
  external: ['pg-native'],
  plugins: [quickImports],
  metafile: true,
  write: false,
  logLevel: 'warning',
});

// V8 does not check that bytecode belongs to its source, so the old must never outlive a new build.
rmSync(chunks, { recursive: true, force: true });
mkdirSync(chunks, { recursive: true });
await Promise.all(outputFiles.map(async ({ path, text }) => writeFileSync(path, await asScript(text))));
copyFileSync(join(root, 'scripts/launcher.cjs'), join(outdir, 'gatehouse.js'));
chmodSync(join(outdir, 'gatehouse.js'), 0o755);
writeFileSync(join(outdir, 'package.json'), '{ "type": "commonjs" }\n');
writeFileSync(join(outdir, 'THIRD-PARTY-NOTICES.txt'), noticesOf(root, metafile));
execFileSync(process.execPath, [join(root, 'scripts/save-bytecode.mjs'), outdir], { stdio: 'inherit' });
