// The part of a release that is files: the package, its schemas, and the CI script and templates.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { parse, parseAllDocuments } from 'yaml';
import { Facts } from './facts.mjs';

const read = (...path) => readFileSync(join(...path), 'utf8');

/** Null removes a file. */
export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    if (content === null) rmSync(join(folder, name));
    else writeFileSync(join(folder, name), content);
  }
}

export function git(cwd, args, date = '2026-12-01T09:00:00Z', input = undefined) {
  const env = { PATH: process.env.PATH, GIT_CONFIG_GLOBAL: '/dev/null', GIT_CONFIG_NOSYSTEM: '1' };
  for (const role of ['GIT_AUTHOR', 'GIT_COMMITTER'])
    Object.assign(env, { [`${role}_NAME`]: 'Ada', [`${role}_EMAIL`]: 'ada@example.com', [`${role}_DATE`]: date });
  const options = { cwd, env, input, encoding: 'utf8' };
  const { status, stdout, stderr, error } = spawnSync('git', ['-c', 'init.defaultBranch=main', ...args], options);
  if (status !== 0) throw error ?? new Error(stderr);
  return stdout;
}

export function commit(repository, message, date = undefined) {
  if (!existsSync(join(repository, '.git'))) git(repository, ['init']);
  git(repository, ['add', '--all']);
  git(repository, ['commit', '--message', message], date);
}

/** By file name, and found as a dependent package would find them. */
export function exportedSchemas(root) {
  const load = createRequire(join(root, 'package.json'));
  const names = readdirSync(join(root, 'schemas')).filter((name) => name.endsWith('.json'));
  return Object.fromEntries(names.map((name) => [name, load(`gatehouse/schemas/${name}`)]));
}

export function schemaFacts(root) {
  const [facts, schemas] = [new Facts(), exportedSchemas(root)];
  function walk(subject, schema, file, depth) {
    if (!(schema instanceof Object) || depth > 14) return;
    const { $ref, type = [], properties = {}, patternProperties = {}, anyOf = [], oneOf = [], allOf = [] } = schema;
    const choices = schema.enum ?? ('const' in schema ? [schema.const] : []);
    facts.add(subject, 'known', ...[type].flat(), ...choices.map((choice) => JSON.stringify(choice)));
    // Moving a part behind a reference changes nothing for a user.
    if ($ref?.includes('#')) {
      const [other, pointer] = $ref.split('#');
      const steps = pointer.split('/').slice(1);
      const part = steps.reduce((parent, key) => parent[key], schemas[other || file]);
      walk(subject, part, other || file, depth);
    }
    for (const branch of [...anyOf, ...oneOf, ...allOf, schema.then, schema.else]) walk(subject, branch, file, depth);
    for (const [key, member] of Object.entries(properties)) walk(`${subject}.${key}`, member, file, depth + 1);
    for (const member of [...Object.values(patternProperties), schema.additionalProperties])
      walk(`${subject}.*`, member, file, depth + 1);
    walk(`${subject}[]`, schema.items, file, depth + 1);
  }
  for (const [file, schema] of Object.entries(schemas)) walk(`${file} $`, schema, file, 0);
  // Overrides repeat the spec, which would double the fixture.
  for (const [subject, values] of facts) {
    const twin = subject.includes('.overrides.*.') && facts.get(subject.replace('.overrides.*.', '.'));
    if (twin && [...twin].every((value) => values.has(value)) && facts.delete(subject)) twin.add('overridable');
  }
  return facts;
}

/** Each document of a corpus, with the name of its schema. */
export function documentsOf(corpus) {
  return readdirSync(corpus)
    .filter((name) => name.endsWith('.yaml'))
    .flatMap((name) => parseAllDocuments(read(corpus, name)).map((document) => document.toJS()))
    .map((document) => ({ schema: `${document.kind ?? 'config'}.json`, document }));
}

/** Stands in for the command, so that what is seen is the script's own doing. */
const STUB = '#!/bin/sh\necho "$*" >> "$CALLS"\n[ "$1" != test ] || : > "$3"\n[ "$1" != "$FAILS" ] || exit 3\n';

function addScript(facts, script, scratch) {
  for (const [name] of read(script).matchAll(/(?<=\$\{?)GATEHOUSE_CI_\w+/g)) facts.add('script variables', name);
  const [clone, calls, junit] = ['clone', 'calls', 'junit.xml'].map((name) => join(scratch, name));
  writeFileSync(join(scratch, 'gatehouse'), STUB, { mode: 0o755 });
  for (const message of ['first', 'second', 'third']) {
    writeFiles(clone, { file: message });
    commit(clone, message);
  }
  git(scratch, ['clone', '--bare', 'clone', 'origin.git']);
  git(clone, ['remote', 'add', 'origin', '../origin.git']);
  git(clone, ['push', 'origin', 'main:live']);

  function job(label, args, variables = {}) {
    writeFileSync(calls, '');
    const env = { PATH: `${scratch}:${process.env.PATH}`, HOME: scratch, CALLS: calls, ...variables };
    facts.add(`script ${label} exits`, spawnSync('sh', [script, ...args], { cwd: clone, env }).status);
    for (const call of read(calls).split('\n').filter(Boolean))
      facts.add(`script ${label} calls`, call.replace(/(?<=--junit ).*/, 'FILE'));
  }
  job('check', ['check'], { GATEHOUSE_CI_JUNIT: junit });
  facts.add('script check writes GATEHOUSE_CI_JUNIT', existsSync(junit));
  job('plan', ['plan', '--fail-on', 'widening']);
  job('held apply', ['apply'], { FAILS: 'apply' });
  job('apply', ['apply', '--allow-deletes', '2']);
  git(clone, ['remote', 'rename', 'origin', 'forge']);
  job('apply with variables', ['apply'], {
    GATEHOUSE_CI_REMOTE: 'forge',
    GATEHOUSE_CI_BRANCH: 'live',
    GATEHOUSE_CI_REFS: 'refs/doors',
    GATEHOUSE_CI_BEFORE: 'HEAD~2',
  });
  job('unknown', ['deploy']);
  const refs = git(join(scratch, 'origin.git'), ['for-each-ref', '--format=%(refname) at %(subject)']);
  facts.add('script leaves', ...refs.trim().split('\n'));
}

export function packageFacts(root, scratch) {
  const facts = new Facts();
  const { name, bin, exports, files } = JSON.parse(read(root, 'package.json'));
  facts.add('package name', name);
  facts.add('package files', ...files);
  facts.add('package exports', ...Object.keys(exports));
  for (const [command, path] of Object.entries(bin)) facts.add(`package bin ${command}`, path);

  const { inputs, outputs } = parse(read(root, 'deploy/github/action.yml'));
  for (const [input, { default: fallback }] of Object.entries(inputs))
    facts.add(`action input ${input}`, fallback ?? 'no default');
  // As one value, because one more would break every workflow.
  facts.add(
    'action requires',
    Object.keys(inputs).filter((input) => inputs[input].required),
  );
  facts.add('action outputs', ...Object.keys(outputs));

  const jobs = parse(read(root, 'deploy/gitlab/gatehouse.gitlab-ci.yml'));
  facts.add('gitlab jobs', ...Object.keys(jobs));
  for (const { variables = {} } of Object.values(jobs))
    facts.add('gitlab variables', ...Object.keys(variables).filter((variable) => variable.startsWith('GATEHOUSE_')));

  addScript(facts, join(root, 'deploy/ci/gatehouse-ci.sh'), scratch);
  return facts;
}
