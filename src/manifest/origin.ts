import {
  type Alias,
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  type Node,
  type Pair,
  parseAllDocuments,
  visit,
} from 'yaml';
import { remember } from '../common/collections.ts';
import type { Position } from '../common/errors.ts';
import { normalName } from '../common/words.ts';
import { positionIn } from './decode.ts';

export type Path = (string | number)[];

/** Where a YAML document stands. Positions within it are worked out only when a message needs one. */
export interface Origin {
  /** The file as shown to the user. */
  file: string;
  /** The file's path within the policy directory. */
  path: string;
  text: string;
  firstLine: number;
}

/** Cuts a file at its document markers, so that each document is parsed and cached by itself. */
export function splitDocuments(file: string, path: string, whole: string): Origin[] {
  let firstLine = 1;
  // A directive would switch to YAML 1.1, in which `no` and `09:00` are not text.
  const pieces = whole.replace(/^%YAML .*$/gm, '').split(/^(?=---(?:\s|$))|(?<=^\.\.\.[ \t]*\n)/m);
  return pieces.map((text) => {
    const origin = { file, path, text, firstLine };
    for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) firstLine++;
    return origin;
  });
}

export function parseYaml({ text }: Origin): Document.Parsed[] {
  return parseAllDocuments(text, { schema: 'core', uniqueKeys: false, prettyErrors: false });
}

export function positionAt({ file, text, firstLine }: Origin, offset: number): Position {
  return positionIn(file, text, offset, firstLine);
}

export function keyText(pair: Pair): string | undefined {
  return isScalar(pair.key) ? normalName(pair.key.source ?? String(pair.key.value)) : undefined;
}

export function isMergeKey(pair: Pair): boolean {
  return isScalar(pair.key) && pair.key.type === 'PLAIN' && pair.key.source === '<<';
}

/** What each alias stands for. The library's own look-up walks the whole document for every alias. */
export function aliasTargets(document: Document): Map<Alias, Node | undefined> {
  const anchors = new Map<string, Node>();
  const targets = new Map<Alias, Node | undefined>();
  visit(document, {
    Node(_, node) {
      if (isAlias(node)) targets.set(node, anchors.get(node.source));
      else if (node.anchor) anchors.set(node.anchor, node);
    },
  });
  return targets;
}

const parsed = new WeakMap<Origin, Document.Parsed[]>();

/** The position of the value at `path`, or of its key; failing that, of the nearest thing around it. */
export function locate(origin: Origin, path: Path, part: 'key' | 'value' = 'value'): Position {
  const [document] = remember(parsed, origin, () => parseYaml(origin));
  let node: unknown = document?.contents;
  let offset = isNode(node) ? (node.range?.[0] ?? 0) : 0;
  for (const [depth, step] of path.entries()) {
    const holder = isAlias(node) && document ? node.resolve(document) : node;
    const pair = isMap(holder) ? holder.items.find((item) => keyText(item) === String(step)) : undefined;
    node = isSeq(holder) ? holder.items[Number(step)] : pair?.value;
    const showsValue = isScalar(node) && node.source !== '' && !(part === 'key' && depth === path.length - 1);
    const shown = pair && !showsValue ? pair.key : node;
    if (!isNode(shown)) break;
    offset = shown.range?.[0] ?? offset;
  }
  return positionAt(origin, offset);
}
