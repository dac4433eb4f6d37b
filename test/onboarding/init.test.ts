import { existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { openEstate } from '../support/estate.ts';

it('writes a directory that validates, passes its tests and applies', async () => {
  const estate = await openEstate();
  const directory = join(estate.root, 'my policies');
  expect((await estate.run('init', directory)).stdout).toContain(`gatehouse apply --dir '${directory}'`);
  estate.env.GATEHOUSE_DIR = directory;
  for (const command of ['validate', 'test', 'doctor']) expect((await estate.run(command)).code).toBe(0);
  expect((await estate.converge()).length).toBeGreaterThan(10);
  const [, schema] = /\$schema=(.*)/.exec(readFileSync(join(directory, 'calendar.yaml'), 'utf8'));
  expect(JSON.parse(readFileSync(join(directory, schema), 'utf8')).title).toBe('Calendar');
});

it('writes only the config with --bare', async () => {
  const estate = await openEstate();
  estate.write({ 'gatehouse.yaml': null });
  expect((await estate.run('init', '--bare', '--format', 'json')).json.files).toEqual([
    join(estate.dir, 'gatehouse.yaml'),
  ]);
  expect((await estate.run('validate')).stdout).toBe('Valid: 0 manifests.\n');
});

it('writes nothing when a file or a dangling link is in the way', async () => {
  const estate = await openEstate();
  estate.write({ 'gatehouse.yaml': null, 'doors.yaml': 'mine' });
  symlinkSync('gone', join(estate.dir, 'tokens.yaml'));
  const { code, stderr } = await estate.run('init');
  expect([code, readdirSync(estate.dir).sort()]).toEqual([1, ['doors.yaml', 'tokens.yaml']]);
  expect(stderr).toMatch(/would overwrite .*doors.yaml and .*tokens.yaml/);
  expect([readFileSync(join(estate.dir, 'doors.yaml'), 'utf8'), existsSync(join(estate.dir, 'gone'))]).toEqual([
    'mine',
    false,
  ]);
  expect((await estate.run('init', join(estate.dir, 'doors.yaml'))).stderr).toContain('Name a folder');
});
