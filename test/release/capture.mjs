// Usage: node test/release/capture.mjs PATH-OF-A-BUILT-RELEASE
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { hostname, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import { commit, documentsOf, git, packageFacts, schemaFacts, writeFiles } from './files.mjs';
import { FIXED, openFront } from './front.mjs';
import { MARKS, ROLLOUT, SAVED_PLAN } from './stories.mjs';
import { behaviourFacts, commandFacts, NOW, withSandbox } from './surface.mjs';

assert(process.argv[2], 'Give the path of a built release.');
const root = resolve(process.argv[2]);
const here = fileURLToPath(new URL('.', import.meta.url));
const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const fixtures = join(here, 'fixtures', version);
const scratch = mkdtempSync(join(tmpdir(), 'gatehouse-capture-'));
const SECRET = 'example-client-secret';

const newFolder = () => mkdtempSync(join(scratch, 'step-'));
const json = (value) => `${JSON.stringify(value, null, 2)}\n`;
const lines = (values) => values.map((value) => `${JSON.stringify(value)}\n`).join('');
const filesUnder = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => join(parentPath, name).slice(folder.length + 1));

/** A replica is named after its host. */
const anonymous = (text) => text.replace(/("replica":\s*")[^"]*/g, '$1replica-1');

const build = {
  start(args, env) {
    const options = { cwd: scratch, env: { PATH: process.env.PATH, ...env }, stdio: ['ignore', 'pipe', 'pipe'] };
    const child = spawn(process.execPath, [join(root, 'dist/gatehouse.js'), ...args], options);
    const printed = { stdout: '', stderr: '' };
    for (const stream of ['stdout', 'stderr']) {
      child[stream].setEncoding('utf8').on('data', (text) => {
        printed[stream] += text;
      });
    }
    return { child, printed, done: new Promise((done) => child.on('close', (code) => done({ code, ...printed }))) };
  },
  run: (args, env) => build.start(args, env).done,
};

async function succeed(args, env, expected = 0) {
  const { code, stdout, stderr } = await build.run([...args, '--format', 'json'], env);
  assert.equal(code, expected, `${args.join(' ')}\n${stdout}${stderr}`);
  return stdout && JSON.parse(stdout);
}

/** Fresh simulators behind a recording front, with a place for policies and a ledger. */
function story(name, tell, ledger = undefined) {
  return withSandbox(build, async (sandboxEnv) => {
    const [front, folder] = [await openFront(sandboxEnv, FIXED), newFolder()];
    const [dir, state] = [join(folder, 'repo/policies'), ledger ?? join(folder, 'state')];
    const variables = { GATEHOUSE_DIR: dir, GATEHOUSE_STATE: state, GATEHOUSE_NOW: NOW, BACKEND_SECRET: SECRET };
    const env = { ...sandboxEnv, ...front.env, ...variables };
    const save = (files) => writeFiles(join(fixtures, name), files);
    function saveLedger() {
      // Its own .gitignore would hide it from Git.
      for (const file of filesUnder(state).filter((each) => each !== '.gitignore')) {
        const bytes = readFileSync(join(state, file));
        save({ [`ledger/${file}`]: file.endsWith('.gz') ? bytes : anonymous(bytes.toString()) });
      }
    }
    const gatehouse = (args, expected) => succeed(args, env, expected);
    await tell({ front, folder, dir, env, gatehouse, save, saveLedger }).finally(front.close);
  });
}

async function rollOut({ front, folder, dir, env, gatehouse, save }) {
  const repository = join(folder, 'repo');
  const push = ({ files, message, date }) => {
    writeFiles(dir, files);
    commit(repository, message, date);
  };
  push(ROLLOUT[0]);
  await gatehouse(['apply', '--yes', '--skip-gates']);
  // Drift that was healed lives on in the status alone.
  const { Data } = await (await fetch(`${env.TYK_URL}/api/portal/policies?p=-1`)).json();
  const trial = Data.find(({ name }) => name === 'trial');
  const body = JSON.stringify({ ...trial, rate: 9999 });
  await fetch(`${env.TYK_URL}/api/portal/policies/${trial._id}`, { method: 'PUT', body });
  await gatehouse(['run', '--once']);

  push(ROLLOUT[1]);
  front.refuses = (request) => request.body?.name === 'visitors';
  await gatehouse(['run', '--once'], 1);
  const { entries } = await gatehouse(['history', '--limit', '1000']);
  save({
    'vendors.jsonl': lines(front.recording),
    'history.jsonl': lines(entries),
    '../rollout.fast-export': git(repository, ['fast-export', 'main']),
    'capture.json': json({ at: new Date(), head: git(repository, ['rev-parse', 'HEAD']).trim() }),
  });
}

async function captureLedgers() {
  // Node 20 cannot load TypeScript.
  const outfile = join(scratch, 'postgres.cjs');
  buildSync({ entryPoints: [join(here, '../support/postgres.ts')], bundle: true, platform: 'node', outfile });
  const postgres = await (await import(outfile)).default.startPostgres();
  try {
    await story('folder', async (setting) => {
      await rollOut(setting);
      setting.saveLedger();
      const moved = await setting.gatehouse(['migrate-state', '--to', await postgres.createDatabase()]);
      setting.save({ 'migrate-state.json': json(moved) });
    });
    const url = await postgres.createDatabase();
    await story('postgres', rollOut, url);
    const dump = execFileSync('pg_dump', ['--inserts', '--no-owner', '-t', 'gatehouse_*', url], { encoding: 'utf8' });
    // Comments, commands for psql, and a setting that older servers lack.
    const sql = dump.replace(/^(--|\\(un)?restrict |SET transaction_timeout).*\n/gm, '').replace(/\n{2,}/g, '\n');
    writeFiles(fixtures, { 'postgres/ledger.sql': anonymous(sql).trimStart() });
  } finally {
    await postgres.stop();
  }
}

async function captureSavedPlan({ front, folder, dir, gatehouse, save, saveLedger }) {
  writeFiles(dir, SAVED_PLAN[0]);
  await gatehouse(['apply', '--yes']);
  writeFiles(dir, SAVED_PLAN[1]);
  const file = join(folder, 'plan.json');
  await gatehouse(['plan', '--out', file]);
  cpSync(dir, join(fixtures, 'saved-plan/policies'), { recursive: true });
  saveLedger();
  save({ 'plan.json': readFileSync(file), 'vendors.jsonl': lines(front.recording.splice(0)) });
  await gatehouse(['apply', file]);
  const writes = front.takeWrites();
  // Tyk's own timestamps, which an update only hands back.
  for (const { body } of writes) for (const member of ['date_created', 'last_updated']) delete body?.[member];
  save({ 'writes.jsonl': lines(writes) });
}

async function captureMarks({ front, dir, gatehouse, save }) {
  writeFiles(dir, MARKS);
  await gatehouse(['apply', '--yes']);
  cpSync(dir, join(fixtures, 'marks/policies'), { recursive: true });
  save({ 'vendors.jsonl': lines(front.recording), 'capture.json': json({ secret: SECRET }) });
}

function pathsIn(value, path) {
  const members = value instanceof Object ? Object.entries(value) : [];
  return [
    path,
    ...members.flatMap(([key, member]) => pathsIn(member, Array.isArray(value) ? `${path}[]` : `${path}.${key}`)),
  ];
}

/** The corpus is written, not captured, so the release has to vouch for it. */
async function checkCorpus(schemas) {
  const corpus = join(fixtures, 'corpus');
  assert(existsSync(corpus), `Copy the last release's corpus to ${corpus}, and add the new fields.`);
  await succeed(['validate', '--dir', corpus, '--now', NOW], {});
  // One use is enough for a part that the schemas repeat.
  const folded = (path) =>
    path
      .replace(/^.*\.(condition|policyCondition)(\.conditionRuleList(\[\])?)+/, 'rule')
      .replace(/^.*\.(firstVariable|secondVariable|targetVariableFor\w+)\./, 'variable.')
      .replace(/^.*\.metadata\./, 'metadata.');
  const used = documentsOf(corpus).flatMap(({ schema, document }) => pathsIn(document, `${schema} $`).map(folded));
  const unused = [...schemas.keys()]
    .filter((path) => !path.startsWith('manifest.json') && !/(\*|\[\])$/.test(path))
    .map(folded)
    .filter((path) => {
      const pattern = new RegExp(`^${path.replace(/[$.[\]]/g, '\\$&').replaceAll('*', '[^.]+')}$`);
      return !used.some((each) => pattern.test(each));
    });
  assert.deepEqual([...new Set(unused)], [], 'The corpus must use every field.');
}

try {
  const schemas = schemaFacts(root);
  await checkCorpus(schemas);
  for (const name of readdirSync(fixtures).filter((each) => each !== 'corpus'))
    rmSync(join(fixtures, name), { recursive: true });

  const examples = join(fixtures, 'examples');
  mkdirSync(examples);
  for (const name of readdirSync(join(root, 'policies')).filter((each) => each.endsWith('.yaml')))
    cpSync(join(root, 'policies', name), join(examples, name));
  const surfaces = {
    schemas,
    package: packageFacts(root, newFolder()),
    commands: await commandFacts(build),
    ...(await behaviourFacts(build, examples, newFolder())),
  };
  for (const [name, facts] of Object.entries(surfaces)) writeFiles(fixtures, { [`surface/${name}.txt`]: `${facts}` });
  await captureLedgers();
  await story('saved-plan', captureSavedPlan);
  await story('marks', captureMarks);

  for (const file of filesUnder(fixtures)) {
    const text = readFileSync(join(fixtures, file), 'utf8');
    for (const local of [scratch, root, here, hostname()]) assert(!text.includes(local), `${file} names ${local}.`);
  }
  console.log(`Captured ${version}.`);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
