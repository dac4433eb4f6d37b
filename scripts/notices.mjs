// The bundle holds other people's code, and their licences ask that their notices travel with it.
import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';

const PACKAGE_FOLDER = /^.*node_modules\/(?:@[^/]+\/)?[^/]+/;
const NOTICE_FILE = /^(licen[cs]e|copying|notice)(?!.*\.[cm]?[jt]s$)/i;
const HEADING = `Gatehouse bundles the packages below. The source of each is the npm package of that name and version.\n`;

/** Maps each bundled package's folder to the folders that lead to its bundled files, which may have own notices. */
function bundledPackages(metafile) {
  const packages = new Map();
  for (const file of Object.values(metafile.outputs).flatMap(({ inputs }) => Object.keys(inputs))) {
    const [top] = PACKAGE_FOLDER.exec(file) ?? [];
    if (!top) continue;
    if (!packages.has(top)) packages.set(top, new Set([top]));
    for (let folder = posix.dirname(file); folder !== top; folder = posix.dirname(folder))
      packages.get(top).add(folder);
  }
  return packages;
}

function textsIn(folder, pattern) {
  return readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isFile() && pattern.test(entry.name))
    .map(({ name }) => readFileSync(join(folder, name), 'utf8').trim());
}

/** Some packages keep their licence only in the last section of their README. */
function readmeNotices(folder) {
  return textsIn(folder, /^readme/i).flatMap((text) => /^#+ *licen[cs]e\b.*/ims.exec(text) ?? []);
}

function sectionFor(root, top, folders) {
  const { name, version, license } = JSON.parse(readFileSync(join(root, top, 'package.json'), 'utf8'));
  const files = [...folders].sort().flatMap((folder) => textsIn(join(root, folder), NOTICE_FILE));
  const texts = files.length > 0 ? files : readmeNotices(join(root, top));
  if (texts.length === 0 && !license) throw new Error(`${name} states no licence, so it cannot be bundled.`);
  const body = texts.join('\n\n') || 'The package names this licence and carries no text of it.';
  return `==== ${name} ${version} (${license ?? 'see below'}) ====\n\n${body}\n`;
}

/** The notices of all packages that esbuild's metafile shows in the bundle. */
export function noticesOf(root, metafile) {
  const sections = [...bundledPackages(metafile)].map(([top, folders]) => sectionFor(root, top, folders));
  return [HEADING, ...new Set(sections.sort())].join('\n');
}
