import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Builds the command afresh for each test run, so that no test meets a stale `dist/`. */
export default function setup() {
  const folder = mkdtempSync(join(tmpdir(), 'gatehouse-build-'));
  execFileSync(process.execPath, ['scripts/build.mjs', folder], { stdio: 'inherit' });
  process.env.GATEHOUSE_TEST_BIN = join(folder, 'gatehouse.js');
  return () => rmSync(folder, { recursive: true, force: true });
}
