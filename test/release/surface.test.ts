import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { describe, expect, onTestFinished, test } from 'vitest';
import { runCommand, startCommand } from '../support/command.ts';
import { documentsOf, exportedSchemas, packageFacts, schemaFacts } from './files.mjs';
import { RELEASES } from './fixtures.ts';
import { behaviourFacts, commandFacts, NOW } from './surface.mjs';

const ROOT = join(import.meta.dirname, '../..');
const build = { run: runCommand, start: startCommand };

function scratch() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'gatehouse-release-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

describe.each(RELEASES)('what $version offered', (release) => {
  const lost = (name, facts) => facts.missing(release.text(`surface/${name}.txt`));

  test('every command, flag, choice and variable is still there', async () => {
    expect(lost('commands', await commandFacts(build))).toEqual([]);
  });

  test('exit codes, JSON output, routes and metrics have lost nothing', async () => {
    const { output, routes } = await behaviourFacts(build, release.path('examples'), scratch());
    expect([...lost('output', output), ...lost('routes', routes)]).toEqual([]);
  });

  test('the package, the CI script and the templates have lost nothing', () => {
    expect(lost('package', packageFacts(ROOT, scratch()))).toEqual([]);
  });

  test('every schema still has each property, type and choice', () => {
    expect(lost('schemas', schemaFacts(ROOT))).toEqual([]);
  });

  test('the corpus of every field is valid for the command, and keeps its promises', async () => {
    for (const command of ['validate', 'test']) {
      const { code, output } = await runCommand([command, '--dir', release.path('corpus'), '--now', NOW], {});
      expect(code, output).toBe(0);
    }
  });

  test('the corpus is valid for the exported schemas', () => {
    const ajv = new Ajv({ strict: false, validateSchema: false, code: { optimize: false } });
    for (const [name, schema] of Object.entries(exportedSchemas(ROOT))) ajv.addSchema(schema, name);
    for (const { schema, document } of documentsOf(release.path('corpus'))) {
      for (const name of document.kind ? [schema, 'manifest.json'] : [schema])
        expect(ajv.validate(name, document) || ajv.errors, `${name} ${document.metadata?.name}`).toBe(true);
    }
  });
});
