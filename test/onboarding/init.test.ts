import { existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { openTestbed } from '../support/testbed.ts';

it('writes a directory that validates, passes its tests and applies', async () => {
  const testbed = await openTestbed();
  const directory = join(testbed.root, 'my policies');
  expect((await testbed.run('init', directory)).stdout).toContain(`gatehouse apply --dir '${directory}'`);
  testbed.env.GATEHOUSE_DIR = directory;
  for (const command of ['validate', 'test', 'doctor']) expect((await testbed.run(command)).code).toBe(0);
  expect((await testbed.converge()).length).toBeGreaterThan(10);
  const [, schema] = /\$schema=(.*)/.exec(readFileSync(join(directory, 'calendar.yaml'), 'utf8'));
  expect(JSON.parse(readFileSync(join(directory, schema), 'utf8')).title).toBe('Calendar');
});

it('writes only the config with --bare', async () => {
  const testbed = await openTestbed();
  testbed.write({ 'gatehouse.yaml': null });
  expect((await testbed.run('init', '--bare', '--format', 'json')).json.files).toEqual([
    join(testbed.dir, 'gatehouse.yaml'),
  ]);
  expect((await testbed.run('validate')).stdout).toBe('Valid: 0 manifests.\n');
});

it('writes nothing when a file or a dangling link is in the way', async () => {
  const testbed = await openTestbed();
  testbed.write({ 'gatehouse.yaml': null, 'doors.yaml': 'mine' });
  symlinkSync('gone', join(testbed.dir, 'tokens.yaml'));
  const { code, stderr } = await testbed.run('init');
  expect([code, readdirSync(testbed.dir).sort()]).toEqual([1, ['doors.yaml', 'tokens.yaml']]);
  expect(stderr).toMatch(/would overwrite .*doors.yaml and .*tokens.yaml/);
  expect([readFileSync(join(testbed.dir, 'doors.yaml'), 'utf8'), existsSync(join(testbed.dir, 'gone'))]).toEqual([
    'mine',
    false,
  ]);
  expect((await testbed.run('init', join(testbed.dir, 'doors.yaml'))).stderr).toContain('Name a folder');
});
