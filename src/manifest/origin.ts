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
  visit,
  type YAMLMap,
} from 'yaml';
import { remember } from '../common/collections.ts';
import type { Position } from '../common/errors.ts';
import { normalName } from '../common/words.ts';
import { LIMITS } from './limits.ts';
import { parseYaml } from './syntax.ts';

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

/** A line that is neither blank, a comment nor a bare document marker. */
const CONTENT = /^(?!(?:---|\.\.\.)?[ \t]*(?:#|$))/m;

/**
 * Cuts a file at its markers, so that each document is parsed and cached by itself. Empty ones are left out.
 * It stops one past the limit on manifests.
 */
export function splitDocuments(file: string, path: string, content: string): Origin[] {
  // A directive would switch to YAML 1.1, in which `no` and `09:00` are not text.
  const whole = content.replace(/^%YAML .*$/gm, '');
  const marker = /\n(?=(?:---|\.\.\.)(?:\s|$))/g;
  const origins: Origin[] = [];
  for (let start = 0, firstLine = 1; start < whole.length && origins.length <= LIMITS.manifests; ) {
    const text = whole.slice(start, marker.test(whole) ? marker.lastIndex : undefined);
    if (CONTENT.test(text)) origins.push({ file, path, text: text.replace(/^\.\.\.(?=\s)/, '---'), firstLine });
    for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) firstLine++;
    start += text.length;
  }
  return origins;
}

// What follows is indexed on first use, so that many errors in one document cost no more each than one does.

const lineStarts = new WeakMap<Origin, number[]>();

export function positionAt(origin: Origin, offset: number): Position {
  const starts = remember(lineStarts, origin, () => [
    0,
    ...Array.from(origin.text.matchAll(/\n/g), ({ index }) => index + 1),
  ]);
  let [line, beyond] = [0, starts.length];
  while (beyond - line > 1) {
    const middle = (line + beyond) >> 1;
    if ((starts[middle] ?? 0) <= offset) line = middle;
    else beyond = middle;
  }
  return { file: origin.file, line: origin.firstLine + line, column: offset - (starts[line] ?? 0) + 1 };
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

interface Outline {
  root: unknown;
  /** The entries of a mapping by key, with those that it merges. Empty for any other node. */
  pairsOf(node: unknown): Map<string | undefined, Pair>;
  resolve(node: unknown): unknown;
}

function outline({ text }: Origin): Outline {
  const { document } = parseYaml(text);
  const aliases = document && aliasTargets(document);
  const indexes = new Map<YAMLMap, Map<string | undefined, Pair>>();
  const resolve = (node: unknown): unknown => (isAlias(node) ? aliases?.get(node) : node);

  function pairsOf(node: unknown, depth = 0): Map<string | undefined, Pair> {
    if (!isMap(node) || depth > LIMITS.nesting) return new Map();
    const known = indexes.get(node);
    if (known) return known;
    const pairs = new Map(node.items.toReversed().map((pair) => [keyText(pair), pair]));
    indexes.set(node, pairs);
    for (const { value } of node.items.filter(isMergeKey)) {
      for (const merged of isSeq(value) ? value.items : [value]) {
        for (const [key, pair] of pairsOf(resolve(merged), depth + 1)) if (!pairs.has(key)) pairs.set(key, pair);
      }
    }
    return pairs;
  }
  return { root: document?.contents, pairsOf, resolve };
}

const outlines = new WeakMap<Origin, Outline>();

/** The position of the value at `path`, or of its key; failing that, of the nearest thing around it. */
export function locate(origin: Origin, path: Path, part: 'key' | 'value' = 'value'): Position {
  const { root, pairsOf, resolve } = remember(outlines, origin, () => outline(origin));
  let node = root;
  let offset = isNode(node) ? (node.range?.[0] ?? 0) : 0;
  for (const [depth, step] of path.entries()) {
    const holder = resolve(node);
    const pair = pairsOf(holder).get(String(step));
    node = isSeq(holder) ? holder.items[Number(step)] : pair?.value;
    const showsValue = isScalar(node) && node.source !== '' && !(part === 'key' && depth === path.length - 1);
    const shown = pair && !showsValue ? pair.key : node;
    if (!isNode(shown)) break;
    offset = shown.range?.[0] ?? offset;
  }
  return positionAt(origin, offset);
}
