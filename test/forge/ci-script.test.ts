import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';

const SCRIPT = fileURLToPath(new URL('../../deploy/ci/gatehouse-ci.sh', import.meta.url));
const APPLIED = 'refs/gatehouse/applied';
const CONFIG = 'policies/gatehouse.yaml';

/** Logs each call. Fails the commands that FAIL lists, and validation of a commit that is called invalid. */
const FAKE_GATEHOUSE = `#!/bin/sh
echo "$*" >> "$ROOT/calls"
git rev-parse HEAD > "$ROOT/head"
env > "$ROOT/env"
[ "$1" != validate ] || [ -f "\${GATEHOUSE_DIR:-policies}/gatehouse.yaml" ] || exit 1
[ "$1" != validate ] || ! git log -1 --format=%s | grep -q invalid || exit 1
[ "$1" != test ] || echo report > "$3"
[ "$1" != apply ] || [ -z "$MEANWHILE" ] || git push --quiet --force origin "$MEANWHILE"
case " $FAIL " in *" $1 "*) exit "\${CODE:-1}" ;; esac
`;

let root: string;

function environment(): Record<string, string> {
  return { PATH: `${root}/bin:${process.env.PATH}`, HOME: root, ROOT: root, GIT_CONFIG_NOSYSTEM: '1' };
}

function git(folder: string, ...args: string[]): string {
  return execFileSync('git', args, { cwd: join(root, folder), env: environment(), stdio: 'pipe' })
    .toString()
    .trim();
}

function read(name: string): string {
  return existsSync(join(root, name)) ? readFileSync(join(root, name), 'utf8').trim() : '';
}

function push(file: string, branch = 'main'): string {
  const path = join(root, 'author', file);
  mkdirSync(dirname(path), { recursive: true });
  if (!existsSync(path)) writeFileSync(path, file);
  git('author', 'add', '.');
  git('author', 'commit', '--message', file);
  git('author', 'push', 'origin', `HEAD:refs/heads/${branch}`);
  return git('author', 'rev-parse', 'HEAD');
}

function recorded(ref = APPLIED): string {
  return git('origin', 'for-each-ref', '--format=%(objectname)', ref);
}

interface Job {
  status: number | null;
  stderr: string;
  calls: string[];
}

/** Runs the script as a forge would: in a fresh, shallow clone of one commit. */
function runJob(args: string[], commit: string, variables: Record<string, string> = {}): Job {
  for (const name of ['job', 'calls']) rmSync(join(root, name), { recursive: true, force: true });
  git('.', 'init', 'job');
  git('job', 'remote', 'add', 'origin', `file://${root}/origin`);
  git('job', 'fetch', '--depth=1', 'origin', commit);
  git('job', 'checkout', commit);
  const env = { ...environment(), ...variables };
  const { status, stderr } = spawnSync('sh', [SCRIPT, ...args], { cwd: join(root, 'job'), env, encoding: 'utf8' });
  return { status, stderr, calls: read('calls').split('\n').filter(Boolean) };
}

beforeEach(() => {
  root = mkdtempSync(join(tmpdir(), 'gatehouse ci-'));
  mkdirSync(join(root, 'bin'));
  writeFileSync(join(root, 'bin/gatehouse'), FAKE_GATEHOUSE, { mode: 0o755 });
  writeFileSync(join(root, '.gitconfig'), '[user]\nname = A\nemail = a@example.test\n[init]\ndefaultBranch = main\n');
  git('.', 'init', '--bare', 'origin');
  git('.', 'clone', 'origin', 'author');
});

afterEach(() => rmSync(root, { recursive: true }));

describe('plan', () => {
  it("validates, tests and plans against the branch's newest commit", () => {
    const main = push(CONFIG);
    const head = push('change', 'topic');
    const job = runJob(['plan', '--fail-on', 'widening'], head, { GATEHOUSE_CI_JUNIT: 'report.xml' });
    expect(job).toMatchObject({
      status: 0,
      calls: ['validate', 'test --junit report.xml', `plan --base ${main} --comment --fail-on widening`],
    });
    expect([read('head'), recorded('refs/gatehouse')]).toEqual([head, '']);
  });

  it.each(['validate', 'test', 'plan'])('reaches the comment, and fails, when %s fails', (command) => {
    const job = runJob(['plan'], push(CONFIG), { FAIL: command });
    expect(job.status).toBe(1);
    expect(job.calls.at(-1)).toMatch(/^plan .* --comment$/);
  });

  it("keeps the ledger out of the clone, and Git's token from Gatehouse", () => {
    expect(runJob(['plan'], push(CONFIG), { GATEHOUSE_CI_GIT_TOKEN: 'push-token' }).status).toBe(0);
    expect(read('env')).toMatch(/^GATEHOUSE_STATE=\/.*\/state$/m);
    expect(read('env')).not.toMatch(/push-token|Authorization/);
  });

  it('does not write the report through a committed link', () => {
    writeFileSync(join(root, 'precious'), 'kept');
    symlinkSync(join(root, 'precious'), join(root, 'author/report.xml'));
    runJob(['check'], push(CONFIG), { GATEHOUSE_CI_JUNIT: 'report.xml' });
    expect([read('precious'), read('job/report.xml')]).toEqual(['kept', 'report']);
  });
});

describe('apply', () => {
  it.each([1, 3])('keeps its base through exit code %i, and moves the ref on 0', (code) => {
    const first = push(CONFIG);
    expect(runJob(['apply'], first).status).toBe(0);
    expect(runJob(['apply'], push('removal'), { FAIL: 'apply', CODE: String(code) }).status).toBe(code);
    expect(recorded()).toBe(first);
    const third = push('later');
    expect(runJob(['apply'], third)).toMatchObject({ status: 0, calls: [`apply --yes --base ${first}`] });
    expect(recorded()).toBe(third);
    expect(runJob(['apply'], third)).toMatchObject({ status: 0, calls: [`apply --yes --base ${third}`] });
  });

  it('remembers the commit before the very first push when that apply fails', () => {
    const before = push(CONFIG);
    push('removal');
    runJob(['apply'], push('same push'), { FAIL: 'apply', GATEHOUSE_CI_BEFORE: before });
    expect(recorded()).toBe('');
    const later = push('later');
    expect(runJob(['apply'], later).calls).toEqual([`apply --yes --base ${before}`]);
    expect(recorded()).toBe(later);
  });

  it('starts from the parent when the forge names no earlier commit', () => {
    const parent = push(CONFIG);
    const job = runJob(['apply'], push('removal'), { GATEHOUSE_CI_BEFORE: '0'.repeat(40) });
    expect(job.calls).toEqual(['validate', `apply --yes --base ${parent}`]);
    expect(read('head')).toBe(recorded());
  });

  it('starts from the first valid commit of a new policy directory', () => {
    const empty = push('README');
    push(CONFIG);
    const invalid = push('invalid');
    const job = runJob(['apply'], invalid, { GATEHOUSE_CI_BEFORE: empty });
    expect(job).toMatchObject({ status: 1, calls: ['validate', 'validate'] });
    const mended = push('mend');
    expect(runJob(['apply'], mended).calls.at(-1)).toBe(`apply --yes --base ${mended}`);
  });

  it('applies the newest commit when an old job is run again', () => {
    const old = push(CONFIG);
    runJob(['apply'], old);
    const newer = push('revocation');
    runJob(['apply'], newer);
    expect(runJob(['apply'], old)).toMatchObject({ status: 0, calls: [`apply --yes --base ${newer}`] });
    expect([read('head'), recorded()]).toEqual([newer, newer]);
  });

  it("refuses a recorded commit from outside the branch's history", () => {
    const main = push(CONFIG);
    git('origin', 'update-ref', APPLIED, push('unreviewed', 'topic'));
    expect(runJob(['apply'], main)).toMatchObject({ status: 1, calls: [], stderr: expect.stringContaining('history') });
  });

  it('does not take a branch of the same name for the ref', () => {
    const main = push(CONFIG);
    const unreviewed = push('unreviewed', APPLIED);
    expect(runJob(['apply'], main).calls.at(-1)).toBe(`apply --yes --base ${main}`);
    expect(recorded(`refs/heads/${APPLIED}`)).toBe(unreviewed);
  });

  it('leaves alone a ref that moved during the apply', () => {
    runJob(['apply'], push(CONFIG));
    const other = push('second');
    const job = runJob(['apply'], push('third'), { MEANWHILE: `${other}:${APPLIED}` });
    expect(job).toMatchObject({ status: 1, stderr: expect.stringContaining('could not be moved') });
    expect(recorded()).toBe(other);
  });

  it('applies nothing on a first run that may not push', () => {
    push(CONFIG);
    const head = push('removal');
    writeFileSync(join(root, 'origin/hooks/pre-receive'), '#!/bin/sh\nexit 1\n', { mode: 0o755 });
    expect(runJob(['apply'], head)).toMatchObject({ status: 1, calls: ['validate'] });
  });

  it('applies nothing when the remote cannot be read', () => {
    const job = runJob(['apply'], push(CONFIG), { GATEHOUSE_CI_REMOTE: join(root, 'gone') });
    expect(job).toMatchObject({ status: 1, calls: [] });
  });

  it('records a second policy directory apart', () => {
    const head = push('doors/gatehouse.yaml');
    runJob(['apply'], head, { GATEHOUSE_DIR: 'doors', GATEHOUSE_CI_REFS: 'refs/gatehouse/doors' });
    expect([recorded('refs/gatehouse/doors/applied'), recorded()]).toEqual([head, '']);
  });
});

it('runs no command but its own three', () => {
  expect(runJob(['true'], push(CONFIG))).toMatchObject({ status: 1, stderr: expect.stringContaining('Usage') });
});
