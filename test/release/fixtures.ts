import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { openTestbed } from '../support/testbed.ts';
import { writeFiles } from './files.mjs';
import { FIXED, openFront } from './front.mjs';

const FOLDER = join(import.meta.dirname, 'fixtures');

export const RELEASES = readdirSync(FOLDER, { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map(({ name: version }) => {
    const path = (name) => join(FOLDER, version, name);
    const text = (name) => readFileSync(path(name), 'utf8');
    const json = (name) => JSON.parse(text(name));
    const lines = (name) => JSON.parse(`[${text(name).trimEnd().replaceAll('\n', ',')}]`);
    return { version, path, text, json, lines };
  });

/** A testbed whose simulators hold what the release left in them. */
export async function openVendors(recording, { address = undefined, switches = {} } = {}) {
  const testbed = await openTestbed({ switches });
  const front = await openFront(testbed.environment(), address);
  onTestFinished(front.close);
  await front.replay(recording);
  Object.assign(testbed.env, front.env);
  return Object.assign(testbed, {
    front,
    /** Records are filed under the vendor's address. */
    readdress: (text) => text.replaceAll(`http://${FIXED.host}:${FIXED.port}`, front.url),
  });
}

export function unpackLedger(testbed, folder, adapt = testbed.readdress) {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  for (const { parentPath, name } of files) {
    const path = join(parentPath, name);
    const content = name.endsWith('.gz') ? readFileSync(path) : adapt(readFileSync(path, 'utf8'));
    writeFiles(testbed.state, { [path.slice(folder.length + 1)]: content });
  }
}
