// node scripts/install-tool.mjs node@24 FOLDER: installs a version of Node or npm there, and prints what to put on PATH.
// As dev dependencies they would replace the developer's own in every npm script.
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

const [spec, parent] = process.argv.slice(2);
const [name, version] = spec.split('@');
const folder = resolve(parent, `${name}-${version}`);

mkdirSync(folder, { recursive: true });
// The package "node" gets its binary in an install script.
const manifest = { private: true, dependencies: { [name]: version }, allowScripts: { [name]: true } };
writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest));
execFileSync('npm', ['install', '--prefer-offline', '--no-audit', '--no-fund', '--ignore-scripts=false'], {
  cwd: folder,
  stdio: ['ignore', process.stderr, process.stderr],
});
console.log(join(folder, 'node_modules/.bin'));
