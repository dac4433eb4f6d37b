import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { expect, it } from 'vitest';

/** A folder of src/ imports only from itself and from the rows above its own. */
const LAYERS = [
  ['common', 'generated'],
  ['calendar', 'forge', 'http', 'ledger', 'sandbox', 'source'],
  ['manifest'],
  ['access'],
  ['parameters', 'providers'],
  ['project'],
  ['engine'],
  ['onboarding', 'report'],
  ['daemon'],
  ['cli'],
];

const STATIC_IMPORT = /^(?:import|export)\s+(?<type>type\s)?(?:[\w$\s{},*]*?\sfrom\s+)?'(?<path>[^']+)'/gm;
const DYNAMIC_IMPORT = /\bimport\(\s*'(?<path>[^']+)'/g;

function importsIn(file, text) {
  return [...text.matchAll(STATIC_IMPORT), ...text.matchAll(DYNAMIC_IMPORT)].map(({ groups: { type, path } }) => {
    const isOwn = path.startsWith('.');
    return { from: file, to: isOwn ? posix.join(posix.dirname(file), path) : path, isOwn, isTypeOnly: Boolean(type) };
  });
}

/** One cycle for each import that closes one. */
function cyclesIn(edges) {
  const [visited, cycles] = [new Set(), []];
  function visit(file, trail) {
    if (trail.includes(file)) cycles.push([...trail.slice(trail.indexOf(file)), file].join(' -> '));
    if (visited.has(file)) return;
    visited.add(file);
    for (const { to } of edges.filter(({ from }) => from === file)) visit(to, [...trail, file]);
  }
  for (const { from } of edges) visit(from, []);
  return cycles;
}

const files = readdirSync('src', { recursive: true }).filter((file) => /^(?!generated\/).*\.ts$/.test(file));
const textOf = (file) => readFileSync(`src/${file}`, 'utf8');
const imports = files.flatMap((file) => importsIn(file, textOf(file)));
const ownImports = imports.filter(({ isOwn }) => isOwn);

const folderOf = (file) => file.split('/')[0];
const layerOf = (file) => LAYERS.findIndex((folders) => folders.includes(folderOf(file)));
const vendorOf = (file) => /^providers\/([^/]+)\//.exec(file)?.[1];
const vendors = [...new Set(files.map(vendorOf).filter(Boolean))].sort();
const breaches = (isBreach, among = ownImports) => among.filter(isBreach).map(({ from, to }) => `${from} -> ${to}`);

it('sees every form of import, and a cycle through types', () => {
  const text = `import type { A } from './a.ts';
import {
  type B,
  c as d,
} from '../b.ts';
import './c.ts';
export * from './d.ts';
export const name = 'no import';
const load = () => import('yaml');`;
  const found = importsIn('x/y.ts', text);
  expect(found.map(({ to }) => to)).toEqual(['x/a.ts', 'b.ts', 'x/c.ts', 'x/d.ts', 'yaml']);
  expect(found.filter(({ isTypeOnly }) => isTypeOnly)).toMatchObject([{ to: 'x/a.ts' }]);
  expect(cyclesIn([...found, { from: 'x/a.ts', to: 'x/y.ts' }])).toEqual(['x/y.ts -> x/a.ts -> x/y.ts']);
});

it('gives every folder a layer', () => {
  expect(readdirSync('src').sort()).toEqual(LAYERS.flat().sort());
  expect(breaches(({ to }) => layerOf(to) < 0)).toEqual([]);
});

it('imports only from lower layers', () => {
  expect(breaches(({ from, to }) => folderOf(from) !== folderOf(to) && layerOf(to) >= layerOf(from))).toEqual([]);
});

it('has no cycle between files, not even of types', () => {
  expect(cyclesIn(ownImports)).toEqual([]);
});

it('keeps the simulators apart from the code that they judge', () => {
  const crosses = (one, other, allowed) =>
    folderOf(one) === 'sandbox' && !['sandbox', allowed].includes(folderOf(other));
  expect(breaches(({ from, to }) => crosses(from, to, 'common') || crosses(to, from, 'cli'))).toEqual([]);
});

it("lets only the registry into a vendor's folder, and no other vendor", () => {
  const entries = ownImports.filter(({ from, to }) => vendorOf(to) && vendorOf(to) !== vendorOf(from));
  expect(breaches(({ from }) => from !== 'providers/registry.ts', entries)).toEqual([]);
  expect([...new Set(entries.map(({ to }) => vendorOf(to)))].sort()).toEqual(vendors);
});

it.each(vendors)("gives %s's folder the same parts as every other vendor's", (vendor) => {
  const parts = ['access', 'api', 'connection.ts', 'diff', 'import', 'manifest', 'model.ts', 'provider.ts'];
  expect(readdirSync(`src/providers/${vendor}`).sort()).toEqual(parts);
});

it('names no vendor in the engine or in the access model', () => {
  // At the start of a word or of a camel-case part, so that "emptyKeys" and "unified" name nobody.
  const names = new RegExp(`(?<![a-z])(${vendors.join('|')})(?![a-z])`, 'i');
  const namesVendor = (line) => names.test(line) || names.test(line.replace(/(?<=[a-z])(?=[A-Z])/g, ' '));
  const lines = files
    .filter((file) => ['engine', 'access'].includes(folderOf(file)))
    .flatMap((file) =>
      textOf(file)
        .split('\n')
        .filter(namesVendor)
        .map((line) => `${file}: ${line.trim()}`),
    );
  expect(lines).toEqual([]);
});

const stageOf = (file) => /^engine\/([^/]+)\//.exec(file)?.[1];
const linesMatching = (some, pattern) =>
  some.flatMap((file) =>
    textOf(file)
      .split('\n')
      .flatMap((line) => (pattern.test(line) ? `${file}: ${line.trim()}` : [])),
  );

it("lets each of the engine's stages import only from those before it", () => {
  const stages = ['ownership', 'rollout', 'plan', 'read', 'apply'];
  expect([...new Set(files.map(stageOf).filter(Boolean))].sort()).toEqual(stages.toSorted());
  const goesBack = ({ from, to }) => stageOf(from) && stages.indexOf(stageOf(to)) > stages.indexOf(stageOf(from));
  expect(breaches(goesBack)).toEqual([]);
});

it('keeps ownership, the rollout and planning pure', () => {
  const pure = files.filter((file) => ['ownership', 'rollout', 'plan'].includes(stageOf(file)));
  expect(linesMatching(pure, /\b(async|await|Promise)\b|services\.ts|'node:/)).toEqual([]);
});

it('lets only one stage write', () => {
  const others = files.filter((file) => ['engine', 'daemon'].includes(folderOf(file)) && stageOf(file) !== 'apply');
  expect(linesMatching(others, /\.commit\(|connection\.(write|rename|deployer)/)).toEqual([]);
});

it("takes the engine's and the controller's time from the clock", () => {
  const timed = files.filter((file) => /^(engine|providers|daemon\/(controller|status))\//.test(file));
  expect(linesMatching(timed, /Date\.now|new Date\(\)|performance\.now|setTimeout|Math\.random/)).toEqual([]);
});

it('loads the schema modules only at build time, so that TypeBox stays out of the command', () => {
  // The ledger's schema.ts is about SQL tables.
  const isSchema = (file) => /\/schema(-parts)?\.ts$/.test(file) && folderOf(file) !== 'ledger';
  const loadsSchema = ({ to, isTypeOnly }) => !isTypeOnly && (isSchema(to) || to.startsWith('@sinclair/typebox'));
  expect(breaches((edge) => loadsSchema(edge) && !isSchema(edge.from), imports)).toEqual([]);
});
