import { join, posix } from 'node:path';
import type { HolidayFeed } from '../calendar/holidays.ts';
import { asList, groupBy, remember, unique } from '../common/collections.ts';
import { Refusal } from '../common/errors.ts';
import { type JsonObject, mapValues, own } from '../common/json.ts';
import { likelySpelling, normalName, quote, suggest } from '../common/words.ts';
import { isICalendar, type Snapshot } from '../source/snapshot.ts';
import type { Config, Target } from './config.ts';
import { Cursor, type Diagnostics } from './cursor.ts';
import { decodeText } from './decode.ts';
import { LIMITS } from './limits.ts';
import { identityOf, type Manifest, type ManifestSet } from './manifests.ts';
import type { CalendarSpec } from './schema.ts';
import { type Calendar, type OpenFeed, readCalendar } from './time.ts';

/** A manifest as one target sees it, with that target's overrides in place. */
export interface Placed<Spec = JsonObject> {
  manifest: Manifest;
  target: Target;
  spec: Spec;
  /** The name at the vendor. */
  displayName: string;
  /** At `spec`. */
  cursor: Cursor;
}

/** All manifests of a revision, for following references between them. */
export interface Catalog {
  config: Config;
  manifests: Map<string, Manifest>;
  find(kind: string, name: string): Manifest | undefined;
  /** True for a `Kind/name` that is declared but faulty. A reference to it is no second error. */
  isInvalid(identity: string): boolean;
  /** Like `find`, but reports a miss at `cursor`. */
  require(kind: string, name: string, cursor: Cursor): Manifest | undefined;
  /** The name of a manifest that `name` may be a slip for. */
  lookalike(kind: string, name: string): string | undefined;
  /** At the manifest's `spec`. */
  cursorOf(manifest: Manifest): Cursor;
  metadataOf(manifest: Manifest): Cursor;
  /** Undefined where the manifest does not go to that target. */
  place<Spec>(manifest: Manifest | undefined, target: Target): Placed<Spec> | undefined;
  calendar(name: string, cursor: Cursor): Calendar | undefined;
  openFeed: OpenFeed;
}

type ParseIcs = (text: string, zone: string | undefined) => HolidayFeed;

export function targetNames({ spec }: Manifest): string[] {
  return unique(asList(spec.target as string | string[] | undefined));
}

function feedOpener(snapshot: Snapshot, parseIcs: ParseIcs | undefined): OpenFeed {
  const feeds = new Map<string, HolidayFeed>();
  const byName = new Map([...snapshot.files.keys()].filter(isICalendar).map((path) => [normalName(path), path]));
  return (named, zone, cursor) => {
    const paths = [posix.join(posix.dirname(cursor.origin.path), named), posix.normalize(named)];
    const path = paths.map((candidate) => byName.get(normalName(candidate))).find(Boolean);
    const source = path === undefined ? undefined : snapshot.files.get(path);
    if (posix.isAbsolute(named) || paths[0]?.startsWith('../') || /^\w+:[/\\]/.test(named)) {
      return cursor.error(`${quote(named)} lies outside the policy directory.`, 'Copy the file into the directory.');
    }
    if (path === undefined || !source || !parseIcs) {
      const fix = suggest(named, byName.keys());
      return cursor.error(
        `There is no iCalendar file ${quote(named)}.`,
        fix ?? 'Put a file ending in .ics beside the manifest.',
      );
    }
    const file = join(snapshot.label, path);
    return cursor.attempt(() =>
      remember(feeds, `${path} ${zone}`, () => {
        const feed = naming(file, () => parseIcs(decodeText(file, source.bytes), zone));
        const spans = new Map<string, ReturnType<HolidayFeed>>();
        return (first, last) => remember(spans, `${first} ${last}`, () => naming(file, () => feed(first, last)));
      }),
    );
  };
}

/** The iCalendar parser knows lines, but not the file that they are in. */
function naming<Value>(file: string, parse: () => Value): Value {
  try {
    return parse();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    throw new Refusal(
      error.problems.map((each) => ({ ...each, position: { line: 1, column: 1, ...each.position, file } })),
    );
  }
}

export async function openCatalog(
  snapshot: Snapshot,
  config: Config,
  set: ManifestSet,
  diagnostics: Diagnostics,
): Promise<Catalog> {
  const { manifests, invalid } = set;
  const hasFeeds = [...snapshot.files.keys()].some(isICalendar);
  const openFeed = feedOpener(snapshot, hasFeeds ? (await import('../calendar/ics.ts')).parseIcs : undefined);
  const calendars = new Map<Manifest, Calendar>();
  const lookalikes = new Map<string, string>();
  let byKind: Map<string, Manifest[]> | undefined;
  let comparisonsLeft = LIMITS.spellingComparisons;

  /** The names to look for a likely spelling among. Rationed, since each search goes through all of them. */
  function namesOf(kind: string): string[] {
    byKind ??= groupBy(manifests.values(), (manifest) => manifest.kind);
    const candidates = comparisonsLeft > 0 ? (byKind.get(kind) ?? []) : [];
    comparisonsLeft -= candidates.length;
    return candidates.map(({ name }) => name);
  }

  const catalog: Catalog = {
    config,
    manifests,
    openFeed,
    isInvalid: (identity) => invalid.has(normalName(identity)),
    find: (kind, name) => manifests.get(identityOf({ kind, name: normalName(name) })),
    lookalike: (kind, name) =>
      remember(lookalikes, `${kind}/${name}`, () => likelySpelling(name, namesOf(kind)) ?? '') || undefined,
    cursorOf: (manifest) => new Cursor(manifest.origin, diagnostics, ['spec']),
    metadataOf: (manifest) => new Cursor(manifest.origin, diagnostics, ['metadata']),

    require(kind, name, cursor) {
      const manifest = catalog.find(kind, name);
      if (manifest || catalog.isInvalid(identityOf({ kind, name }))) return manifest;
      return cursor.error(
        `There is no ${kind} ${quote(name)}.`,
        suggest(name, namesOf(kind)) ?? `Add a ${kind} manifest.`,
      );
    },

    place<Spec>(manifest: Manifest | undefined, target: Target) {
      if (!manifest || !asList(manifest.spec.target).includes(target.name)) return undefined;
      const overrides = own(manifest.spec.overrides as Record<string, JsonObject> | undefined, target.name);
      const moved = overrides && mapValues(overrides, () => ['spec', 'overrides', target.name]);
      const spec = overrides ? { ...manifest.spec, ...overrides } : manifest.spec;
      const displayName = typeof spec.displayName === 'string' ? spec.displayName : manifest.name;
      const cursor = new Cursor(manifest.origin, diagnostics, ['spec'], moved);
      return { manifest, target, spec: spec as Spec, displayName: normalName(displayName), cursor };
    },

    calendar(name, cursor) {
      const manifest = catalog.require('Calendar', name, cursor);
      if (!manifest) return undefined;
      return remember(calendars, manifest, () =>
        readCalendar(manifest.spec as CalendarSpec, catalog.cursorOf(manifest), openFeed),
      );
    },
  };
  return catalog;
}
