import { asList, groupBy } from '../common/collections.ts';
import { type Json, type JsonObject, mapValues } from '../common/json.ts';
import { normalName } from '../common/words.ts';
import type { Exported } from '../providers/contract.ts';
import { writeYaml } from './write-yaml.ts';

/** A manifest that is about to be written. */
export interface Candidate {
  exported: Exported;
  name: string;
  /** Within the output folder. */
  path: string;
  /** Another object has the same name at the vendor. */
  hasNamesake: boolean;
}

/** In characters, which keeps a file's name within 255 bytes. */
const LONGEST_NAME = 56;

function slugOf(text: string): string {
  const letters = text.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase().replaceAll('ı', 'i');
  const dashed = letters.replace(/[^\p{L}\p{N}]+/gu, '-').normalize('NFC');
  return [...dashed].slice(0, LONGEST_NAME).join('').replace(/^-|-$/g, '');
}

function folderOf(kind: string): string {
  return `${kind.replace(/(?<!^)[A-Z]/g, '-$&').toLowerCase()}s`.replace(/ys$/, 'ies');
}

/** Gives each that is not skipped a name that no other manifest of its kind has. `taken` are identities in use. */
export function nameCandidates(exports: Exported[], taken: Iterable<string>): Candidate[] {
  // Names are file names too, which on some systems ignore case.
  const used = new Set([...taken].map((identity) => identity.toLowerCase()));
  const namesakes = groupBy(exports, ({ vendorName }) => normalName(vendorName));
  const chosenFirst = exports
    .filter(({ skipped }) => !skipped)
    .sort((left, right) => Number(!left.metadata?.name) - Number(!right.metadata?.name));
  return chosenFirst.map((exported) => {
    const { kind, vendorName, scope, metadata } = exported;
    const plain = metadata?.name ?? (slugOf(vendorName) || slugOf(kind));
    const isFree = (name: string): boolean => !used.has(`${kind}/${name}`.toLowerCase());
    const stem = isFree(plain) || scope === undefined ? plain : slugOf(`${scope} ${plain}`);
    let name = stem;
    for (let number = 2; !isFree(name); number++) name = `${stem}-${number}`;
    used.add(`${kind}/${name}`.toLowerCase());
    const hasNamesake = namesakes.get(normalName(vendorName))?.length !== 1;
    return { exported, name, path: `${folderOf(kind)}/${name}.yaml`, hasNamesake };
  });
}

/** The text of each candidate, with its references as the names of the other candidates. */
export function renderCandidates(
  candidates: Candidate[],
  target: string,
  otherNames: Set<string>,
): Map<Candidate, string> {
  const namesById = new Map(candidates.map(({ exported, name }) => [exported.id, name]));
  const names = new Set([...otherNames, ...candidates.map(({ name }) => name)]);
  const render = ({ exported, name, hasNamesake }: Candidate): string => {
    const { kind, vendorName, metadata, spec = {}, links = {} } = exported;
    const linked = mapValues(links, (ids, field): Json | undefined => {
      const labels = asList(spec[field]) as string[];
      // A manifest's name comes before the vendor's, so an object that has none may have to go by its id.
      const references = asList(ids).map(
        (id, index) => namesById.get(id) ?? (names.has(labels[index] ?? '') ? id : (labels[index] ?? id)),
      );
      return Array.isArray(ids) ? (references.length > 0 ? references : undefined) : references[0];
    });
    const displayName = normalName(vendorName) === name ? undefined : vendorName;
    // An id defaults to the manifest's name, and is spelled out then only to tell equal names apart.
    const id = spec.id === name && !hasNamesake ? undefined : spec.id;
    const manifest: JsonObject = {
      apiVersion: 'gatehouse/v1',
      kind,
      metadata: { name, vendorId: metadata?.vendorId },
      spec: { target, displayName, ...spec, id, ...linked },
    };
    return writeYaml(manifest);
  };
  return new Map(candidates.map((candidate) => [candidate, render(candidate)]));
}
