// npm runs this after `npm ci`, before `npm pack`, and in its own temporary clone when it installs from Git.
// It may run before any dependency is there, so it imports none.
import { execFileSync } from 'node:child_process';
import { existsSync, lstatSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = realpathSync(fileURLToPath(new URL('..', import.meta.url)));
const { env } = process;

function node(...args) {
  // On stderr, because `npm pack` gives its own result on stdout.
  execFileSync(process.execPath, args, { cwd: root, stdio: ['ignore', process.stderr, process.stderr] });
}

/** npm hands its settings down in the environment, so those that would divert this install are overruled. */
function installBuildTools() {
  const here = ['--global=false', '--location=project', `--prefix=${root}`, '--no-dry-run'];
  node(env.npm_execpath, 'ci', ...here, '--include=dev', '--include=optional', '--ignore-scripts', '--no-audit');
}

/**
 * For `npm install -g git+…`, npm runs `npm install` in its clone to get the build tools. That call inherits -g, so it
 * replaces the package's new global folder with a link to the clone. npm would unpack through the link and then delete
 * the clone, so the folder is put back. A link to any other checkout, as `npm link` makes, is meant and stays.
 */
function undoLinkToTemporaryClone() {
  if (!/[\\/]_cacache[\\/]tmp[\\/]git-clone[^\\/]*$/.test(root) || !env.npm_config_global_prefix) return;
  const modules = process.platform === 'win32' ? 'node_modules' : 'lib/node_modules';
  const installed = join(env.npm_config_global_prefix, modules, env.npm_package_name);
  if (!existsSync(installed) || !lstatSync(installed).isSymbolicLink() || realpathSync(installed) !== root) return;
  unlinkSync(installed);
  mkdirSync(installed);
}

undoLinkToTemporaryClone();
if (!existsSync(join(root, 'node_modules/esbuild'))) installBuildTools();
node('scripts/build.mjs');
