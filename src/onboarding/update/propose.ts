import { groupBy } from '../../common/collections.ts';
import { Refusal } from '../../common/errors.ts';
import { type JsonObject, own, sameJson } from '../../common/json.ts';
import { listInWords } from '../../common/words.ts';
import type { Catalog, Placed } from '../../manifest/catalog.ts';
import type { Manifest } from '../../manifest/manifests.ts';
import { splicesFor } from '../edit/manifest-text.ts';
import type { Splice } from '../edit/splice.ts';
import { calendarFor } from './calendars.ts';
import { DOOR_KINDS } from './doors.ts';
import { type Drift, differingFields } from './drift.ts';
import { type Take, type Takes, takeValue } from './merge.ts';
import { specWith } from './overrides.ts';
import { PROXY_KINDS } from './proxies.ts';
import { TOKEN_KINDS } from './tokens.ts';

/** New fields for one manifest, and the text that says them. */
export interface Edit {
  readonly manifest: Manifest;
  readonly fields: readonly string[];
  readonly splices: readonly Splice[];
}

/** What would make a manifest agree with the vendor. It is taken whole or not at all: half a fix is nobody's policy. */
export interface Proposal {
  readonly manifest: Manifest;
  /** Those of its objects that differ. */
  readonly drifts: readonly Drift[];
  /** To the manifest, to a Calendar of its own, or to both. */
  readonly edits: readonly Edit[];
  /** Why it cannot be written. */
  readonly reason?: string;
}

const KINDS: Record<string, Takes> = { ...DOOR_KINDS, ...TOKEN_KINDS, ...PROXY_KINDS };

const NOT_THERE =
  'It is not at the vendor, and the next apply would create it. If it is to stay deleted, remove it from its file.';

export function cannotSay(fields: readonly string[]): string {
  return `A manifest cannot say it exactly (${listInWords(fields)}).`;
}

function takeFor(kind: string, field: string): Take {
  const take = field === 'displayName' ? takeValue : own(own(KINDS, kind), field);
  if (take) return take;
  throw new Refusal(cannotSay([field]));
}

/** The new fields, by the manifest that they are written in. */
function fieldsFor(drifts: readonly Drift[], catalog: Catalog): Map<Manifest, JsonObject> {
  const byManifest = new Map<Manifest, JsonObject>();
  for (const drift of drifts) {
    const { want, have, desired } = drift;
    const placed = desired.placed as Placed;
    if (!have)
      throw new Refusal(desired.part ? `The object that holds its ${desired.part} is not at the vendor.` : NOT_THERE);
    for (const field of differingFields(drift)) {
      const calendar = calendarFor(field, placed, catalog);
      const [holder, written] = [calendar ?? placed.manifest, own((calendar ?? placed).spec, field)];
      const value = takeFor(desired.kind, field)({ written, want: want[field], have: have[field] }, drift);
      byManifest.set(holder, { ...byManifest.get(holder), [field]: value });
    }
  }
  return byManifest;
}

function editsFor(placed: Placed<unknown>, drifts: readonly Drift[], catalog: Catalog): Edit[] {
  const byScope = [...groupBy(drifts, ({ desired }) => desired.scope)];
  const [first = new Map<Manifest, JsonObject>(), ...others] = byScope.map(([, some]) => fieldsFor(some, catalog));
  // Entries, so that a field that is taken out differs from one that is left alone.
  const content = (fields: Map<Manifest, JsonObject>): unknown => [...fields.values()].map(Object.entries);
  if (others.some((other) => !sameJson(content(other), content(first)))) {
    const proxies = listInWords(byScope.map(([scope = '']) => scope));
    throw new Refusal(`It goes to ${proxies}, which now differ. Give each proxy a manifest of its own.`);
  }
  return [...first].map(([manifest, fields]) => {
    const spec = manifest === placed.manifest ? specWith(placed, fields) : { ...manifest.spec, ...fields };
    return { manifest, fields: Object.keys(fields), splices: splicesFor(manifest, spec) };
  });
}

/** One for each manifest that differs from the vendor. */
export function propose(all: readonly Drift[], catalog: Catalog): Proposal[] {
  return [...groupBy(all, ({ desired }) => desired.placed.manifest)].flatMap(([manifest, objects]): Proposal[] => {
    const drifts = objects.filter((drift) => differingFields(drift).length > 0);
    if (!drifts[0]) return [];
    try {
      return [{ manifest, drifts, edits: editsFor(drifts[0].desired.placed, objects, catalog) }];
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return [{ manifest, drifts, edits: [], reason: error.message }];
    }
  });
}
