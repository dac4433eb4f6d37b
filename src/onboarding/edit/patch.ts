import {
  type Alias,
  type CST,
  isAlias,
  isCollection,
  isMap,
  isNode,
  isPair,
  isScalar,
  isSeq,
  type Node,
  parseDocument,
  Scalar,
  type YAMLMap,
  type YAMLSeq,
} from 'yaml';
import { isObject, type Json, type JsonObject, own, sameJson } from '../../common/json.ts';
import { aliasTargets, isMergeKey, keyText } from '../../manifest/origin.ts';
import { type Style, writeBlock, writeInline, writeLiteral } from '../write-yaml.ts';
import { alignLists } from './align.ts';
import { type Entry, editBlock, editFlow } from './entries.ts';
import { indentAt, insertion, lineStart, nextLineStart, removal, type Splice } from './splice.ts';

// The library would write a whole document anew, in its own layout. So it only says where things are.

interface Source {
  readonly text: string;
  readonly style: Style;
  readonly anchorOf: ReadonlyMap<Alias, Node | undefined>;
  /** The new values of the anchored nodes so far. */
  readonly anchored: Map<Node | undefined, Json>;
}

/** Where a node stands. */
interface Place {
  readonly inFlow: boolean;
  /** Of the entry that holds it. */
  readonly start: number;
  /** Just after the colon, if it is the value of a field. */
  readonly afterColon?: number;
}

type Collection = YAMLMap | YAMLSeq;

/** What becomes of an entry, and the splices within it. */
type Fate = Pick<Entry, 'isKept'> & { added: string[]; splices: Splice[] };

function startOf(node: unknown): number {
  return isNode(node) ? (node.range?.[0] ?? 0) : 0;
}

/** Without the comments and blank lines that the library counts in. */
function endOf(text: string, node: unknown): number {
  if (isPair(node)) return endOf(text, node.value ?? node.key);
  if (isCollection(node) && !node.flow) return endOf(text, node.items.at(-1));
  return text.slice(0, isNode(node) ? node.range?.[1] : 0).trimEnd().length;
}

function entriesOf(text: string, node: Collection): (Omit<Entry, 'isKept' | 'added'> & Place)[] {
  const tokens = (node.srcToken as { items: CST.CollectionItem[] }).items;
  const offsetIn = (among: CST.SourceToken[] | undefined, ...types: string[]): number | undefined =>
    among?.find(({ type }) => types.includes(type))?.offset;
  return node.items.map((item, index) => {
    const { start, sep } = tokens[index] as CST.CollectionItem;
    const colon = offsetIn(sep, 'map-value-ind');
    return {
      start:
        offsetIn(start, 'seq-item-ind', 'explicit-key-ind', 'anchor', 'tag') ?? startOf(isPair(item) ? item.key : item),
      end: endOf(text, item),
      comma: offsetIn(tokens[index + 1]?.start, 'comma'),
      inFlow: node.flow === true,
      afterColon: colon === undefined ? undefined : colon + 1,
    };
  });
}

function quoteOf(node: unknown): Style['quote'] {
  return isScalar(node) && (node.type === Scalar.QUOTE_DOUBLE || node.type === Scalar.QUOTE_SINGLE)
    ? node.type
    : undefined;
}

function replaceLiteral(text: string, node: Scalar, place: Place, value: Json, inline: string): Splice {
  const [start, end] = [startOf(node), endOf(text, node)];
  const [, comment = '', indent = `${indentAt(text, place.start)}  `] =
    /^\S+(.*)(?:\s*\n( +))?/.exec(text.slice(start, end)) ?? [];
  const [header, ...lines] = (writeLiteral(value) ?? inline).split('\n');
  return { start, end, text: [header + comment, ...lines.map((line) => line && indent + line)].join('\n') };
}

function replace({ text, style }: Source, node: Node, place: Place, value: Json): Splice[] {
  const inline = writeInline(value, { ...style, quote: quoteOf(node) }, place.inFlow);
  const [start, end, { afterColon }] = [startOf(node), endOf(text, node), place];
  if (isScalar(node) && node.type?.startsWith('BLOCK')) return [replaceLiteral(text, node, place, value, inline)];
  if (end <= start) return [insertion(end, ` ${inline}`)];
  if (!isCollection(node) || node.flow || afterColon === undefined) return [{ start, end, text: inline }];
  // The field's line keeps its anchor and its comment.
  const properties = /^( +[&!]\S+)*/.exec(text.slice(afterColon))?.[0] ?? '';
  return [
    insertion(afterColon + properties.length, ` ${inline}`),
    removal(lineStart(text, start), nextLineStart(text, end)),
  ];
}

/** Undefined where nothing is left of the collection's own layout. */
function editCollection(text: string, node: Collection, fates: Fate[], leading: string[]): Splice[] | undefined {
  if (node.flow && !fates.some(({ isKept }) => isKept)) return undefined;
  const entries = entriesOf(text, node).map((entry, index) => ({ ...entry, ...(fates[index] as Fate) }));
  // What is added within an entry goes before what is added after it.
  return [...fates.flatMap(({ splices }) => splices), ...(node.flow ? editFlow : editBlock)(text, entries, leading)];
}

function patchList(source: Source, node: YAMLSeq, before: Json[], after: Json[]): Splice[] | undefined {
  const [places, sources] = [entriesOf(source.text, node), alignLists(before, after)];
  const fates = node.items.map((): Fate => ({ isKept: false, added: [], splices: [] }));
  const model = node.items.at(-1);
  const style = { ...source.style, quote: quoteOf(model), flowEntries: isCollection(model) ? !!model.flow : undefined };
  const leading: string[] = [];
  let added = leading;
  for (const [index, value] of after.entries()) {
    const from = sources[index];
    if (from === undefined) added.push(node.flow ? writeInline(value, style, true) : writeBlock([value], style));
    else {
      added = [];
      const splices = patch(source, node.items[from] as Node, places[from] as Place, before[from], value);
      fates[from] = { isKept: true, added, splices };
    }
  }
  return editCollection(source.text, node, fates, leading);
}

function patchMapping(source: Source, node: YAMLMap, before: JsonObject, after: JsonObject): Splice[] | undefined {
  const [places, written] = [entriesOf(source.text, node), node.items.map(keyText)];
  const keys = Object.keys(after).filter((key) => after[key] !== undefined);
  // A field that came through a merge key is overridden here, and stays as it is at the anchor.
  const fresh = new Set(keys.filter((key) => !written.includes(key) && !sameJson(own(before, key), after[key])));
  const fateByKey = new Map<string, Fate>();
  const fates = node.items.map((pair, index): Fate => {
    const [key, place] = [written[index] ?? '', places[index] as Place];
    const [was, value] = [own(before, key), own(after, key)];
    const fate: Fate = { isKept: true, added: [], splices: [] };
    if (isMergeKey(pair)) return fate;
    // The same value under another key, as when mon-fri becomes mon-thu.
    const heir = value === undefined ? [...fresh].find((each) => sameJson(after[each], was)) : key;
    if (heir === undefined) return { ...fate, isKept: false };
    if (fresh.delete(heir)) fate.splices = replace(source, pair.key as Node, { ...place, afterColon: undefined }, heir);
    else if (isNode(pair.value)) fate.splices = patch(source, pair.value, place, was, value ?? null);
    fateByKey.set(heir, fate);
    return fate;
  });
  let previous = fates.findLast(({ isKept }) => isKept) ?? fates.at(-1);
  for (const key of keys) {
    previous = fateByKey.get(key) ?? previous;
    if (!fresh.has(key)) continue;
    const field = { [key]: after[key] };
    previous?.added.push(
      node.flow ? writeInline(field, source.style, true).slice(1, -1).trim() : writeBlock(field, source.style),
    );
  }
  return editCollection(source.text, node, fates, []);
}

function patch(source: Source, node: Node, place: Place, before: Json | undefined, after: Json): Splice[] {
  if (sameJson(before, after)) return [];
  if (isAlias(node) && sameJson(source.anchored.get(source.anchorOf.get(node)), after)) return [];
  if (node.anchor) source.anchored.set(node, after);
  const isFilled = typeof after === 'object' && Object.values(after ?? {}).some((member) => member !== undefined);
  const within =
    isFilled && isSeq(node) && Array.isArray(before) && Array.isArray(after)
      ? patchList(source, node, before, after)
      : isFilled && isMap(node) && isObject(before) && isObject(after)
        ? patchMapping(source, node, before, after)
        : undefined;
  return within ?? replace(source, node, place, after);
}

/**
 * The fewest splices that make a document, which reads as `before`, say `after`. They may also change what an alias
 * stands for, so the caller must read the result.
 */
export function patchDocument(text: string, before: JsonObject, after: JsonObject): Splice[] {
  const document = parseDocument(text, { schema: 'core', uniqueKeys: false, keepSourceTokens: true });
  const indent = /^spec:.*\n(?:\s*#.*\n)*\s*?( +)\S/m.exec(text)?.[1]?.length;
  const style = { indent, padsBraces: !/[\s[]\{[^\s}]/.test(text) };
  const source = { text, style, anchorOf: aliasTargets(document), anchored: new Map() };
  return patch(source, document.contents as Node, { inFlow: false, start: 0 }, before, after);
}
