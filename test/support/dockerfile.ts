import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, delimiter, join, posix } from 'node:path';
import picomatch from 'picomatch';
import { exec, USER_ENV } from './packaging.ts';

// Carries out a Dockerfile without an engine. Each stage is a folder, and each absolute path is moved into it.
// It knows only what our Dockerfile uses, and throws at anything else, so that no step goes untested unseen.

const APT_STEP = /^apt-get update && apt-get install (?:--\S+ )*([a-z][\w .+-]*) && rm -rf \/var\/lib\/apt\/lists\/\*$/;
const isRoot = process.getuid() === 0;

function linesOf(file) {
  return readFileSync(file, 'utf8')
    .replaceAll('\\\n', ' ')
    .split('\n')
    .map((line) => line.trim().replace(/\s+/g, ' '))
    .filter((line) => line !== '' && !line.startsWith('#'));
}

/** The files that .dockerignore lets through: the last pattern that matches a file, or a folder above it, decides. */
export function contextFiles(folder) {
  const rules = linesOf(join(folder, '.dockerignore')).map((line) => {
    const pattern = line.replace(/^!/, '');
    return { admits: line.startsWith('!'), matches: picomatch([pattern, `${pattern}/**`], { dot: true }) };
  });
  return readdirSync(folder, { recursive: true })
    .filter((path) => statSync(join(folder, path)).isFile())
    .filter((path) => rules.findLast(({ matches }) => matches(path))?.admits ?? true);
}

/** Moves the absolute paths in a word or a shell line into the stage's folder. */
export function relocate({ root }, text) {
  return text.replace(/(?<=^|[\s=>"'])\//g, () => `${root}/`);
}

export function environmentOf(stage) {
  const own = Object.entries(stage.env).map(([name, value]) => [name, relocate(stage, value)]);
  const PATH = [join(stage.root, 'usr/local/bin'), stage.nodeFolder, USER_ENV.PATH].join(delimiter);
  return { PATH, TMPDIR: join(stage.root, 'tmp'), ...Object.fromEntries(own) };
}

function copy(stage, argument, { context, stages }) {
  const [, from, paths] = /^(?:--from=(\S+) )?(.*)$/.exec(argument);
  const origin = from ? stages.find(({ name }) => name === from).root : context;
  const sources = paths.split(' ').map((path) => join(origin, path));
  const named = paths.split(' ').at(-1);
  const destination = join(stage.root, posix.resolve(stage.workdir, named));
  for (const source of sources.slice(0, -1)) {
    if (!existsSync(source)) throw new Error(`COPY ${argument}: ${source} is not there.`);
    const goesInside = statSync(source).isFile() && named.endsWith('/');
    cpSync(source, goesInside ? join(destination, basename(source)) : destination, { recursive: true });
  }
}

async function run(stage, line) {
  // The machine's own copies stand in for Debian's packages.
  const [, packages] = APT_STEP.exec(line) ?? [];
  if (packages) return stage.packages.push(...packages.split(' '));
  if (/\bapt(-get)?\b/.test(line)) throw new Error(`This step would change the machine: ${line}`);
  // Only root can give a folder away.
  const script = relocate(stage, isRoot ? line : line.replace(/ -[og] \d+/g, ''));
  const env = { ...USER_ENV, ...environmentOf(stage) };
  await exec(['sh', '-c', `umask 022; ${script}`], { cwd: join(stage.root, stage.workdir), env });
}

const INSTRUCTIONS = {
  COPY: copy,
  RUN: run,
  WORKDIR(stage, path) {
    stage.workdir = posix.resolve(stage.workdir, path);
    mkdirSync(join(stage.root, stage.workdir), { recursive: true });
  },
  ENV: (stage, pairs) => Object.assign(stage.env, Object.fromEntries(pairs.split(' ').map((pair) => pair.split('=')))),
  USER: (stage, ids) => Object.assign(stage, { uid: Number(ids.split(':')[0]), gid: Number(ids.split(':')[1]) }),
  VOLUME: (stage, path) => stage.volumes.push(path),
  EXPOSE: (stage, port) => Object.assign(stage, { port: Number(port) }),
  HEALTHCHECK: (stage, text) => Object.assign(stage, { healthCheck: JSON.parse(text.split('CMD ')[1]) }),
  ENTRYPOINT: (stage, list) => Object.assign(stage, { entrypoint: JSON.parse(list) }),
  CMD: (stage, list) => Object.assign(stage, { command: JSON.parse(list) }),
};

/** Returns the last stage. `installNode` takes a base image's major version, and returns the folder of its binary. */
export async function buildImage({ source, dockerfile, folder, installNode }) {
  const build = { context: join(folder, 'context'), stages: [] };
  for (const file of contextFiles(source)) cpSync(join(source, file), join(build.context, file));
  for (const line of linesOf(join(source, dockerfile))) {
    const [, instruction, argument] = /^(\S+) (.*)$/.exec(line);
    if (instruction === 'FROM') {
      const [, major, name] = /^node:(\d+)\S*(?: AS (\S+))?$/.exec(argument);
      const root = join(folder, `stage-${build.stages.length}`);
      for (const path of ['usr/local/bin', 'tmp']) mkdirSync(join(root, path), { recursive: true });
      const nodeFolder = await installNode(major);
      build.stages.push({ name, root, nodeFolder, workdir: '/', env: {}, volumes: [], packages: [] });
    } else if (instruction in INSTRUCTIONS) await INSTRUCTIONS[instruction](build.stages.at(-1), argument, build);
    else throw new Error(`The tests do not know the instruction ${instruction}.`);
  }
  return build.stages.at(-1);
}

/** Makes all but /tmp and the volumes read-only. */
export async function seal({ root, volumes }) {
  await exec(['chmod', '-R', 'a-w', root]);
  await exec(['chmod', '1777', join(root, 'tmp')]);
  for (const volume of volumes) await exec(['chmod', 'u+w', join(root, volume)]);
}

/** Options for starting a process as a container would: as the image's user, if we are able to change user. */
export function containerOptions(image, env = {}) {
  const account = isRoot ? { uid: image.uid, gid: image.gid } : {};
  return { ...account, cwd: join(image.root, image.workdir), env: { ...environmentOf(image), ...env } };
}
