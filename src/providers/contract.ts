import type { Timetable } from '../calendar/timetable.ts';
import type { Decision, Effect } from '../common/access.ts';
import type { Problem } from '../common/errors.ts';
import type { Json, JsonObject } from '../common/json.ts';
import type { Http } from '../http/client.ts';
import type { Owned } from '../ledger/contract.ts';
import type { Catalog, Placed } from '../manifest/catalog.ts';
import type { Target } from '../manifest/config.ts';
import type { Cursor } from '../manifest/cursor.ts';
import type { Metadata } from '../manifest/schema.ts';

// What a vendor must supply. Matching, diffing, ordering, guards, retries and redaction are the engine's.
// `Body` is a provider's own form of what is wanted, and `Raw` its form of what was read.

/** One vendor object that a manifest calls for. */
export interface Desired<Body = unknown> {
  key: string;
  kind: string;
  name: string;
  /** The draft that holds the object, where a vendor has drafts. Writes to one scope never overlap. */
  scope?: string;
  /** Set on a manifest's helper objects, which are reported as part of it. */
  part?: string;
  /** The class of vendor object, within which ids and names are matched. */
  type: string;
  vendorName: string;
  /** The name that it had at the vendor before `renamedFrom`. */
  formerName?: string;
  /** An id that the manifest chose. It is matched before the name. */
  alias?: string;
  /** The id that a create would choose. It is matched after the name. */
  defaultAlias?: string;
  /** What must be remembered about the object once it is written. */
  memo?: JsonObject;
  placed: Placed<unknown>;
  body: Body;
}

/** One object at the vendor. */
export interface Remote<Raw = unknown> {
  type: string;
  id: string;
  scope?: string;
  vendorName: string;
  alias?: string;
  /** A default or system object, which is never changed. */
  locked?: boolean;
  raw: Raw;
}

/** What is wanted, what is recorded and what is there. With no `desired` it is to go; with no `remote`, to come. */
export interface Pair<Body = unknown, Raw = unknown> {
  key: string;
  desired?: Desired<Body>;
  owned?: Owned;
  remote?: Remote<Raw>;
  /** Writes to it that the vendor has accepted in this run. */
  writes: number;
}

export interface Comparison {
  /** Both sides in one normal form: the manifest's terms, names in place of ids, and no secret. */
  want?: JsonObject;
  have?: JsonObject;
  /** The keys of what the wanted object refers to, and of what the present one does. */
  needs?: string[];
  uses?: string[];
  /** Why it must not be written. */
  hold?: string;
  /** Fields that the vendor does not show, which `--reassert` writes again. */
  unseen?: string[];
  /** Write it after all other creates and updates, so that `finish` can merge such writes. */
  late?: boolean;
  /** Its turn among the writes to one scope. */
  turn?: number;
  /** Only its place among its neighbours differs. The engine may mend that unasked, if its own writes caused it. */
  displaced?: boolean;
  /** What to remember once both sides agree. */
  memo?: JsonObject;
  notes?: string[];
  /** What to check if the object reads back otherwise than it was written. */
  advice?: string;
}

/** A sentence about a policy's access, and the keys of the changes that cause it. */
export interface Finding extends Effect {
  kind: string;
  name: string;
  causes: string[];
}

/** `stale`: the draft is ahead of what runs there. `unknown`: the server cannot tell. */
export type Liveness = 'live' | 'stale' | 'absent' | 'unknown';

export interface Draft {
  /** A digest of the part that is not ours. */
  others: string;
  /** This run has overwritten an object that it could not see, which moves it out of `others`. */
  tookOver: boolean;
  /** True if it shows that Gatehouse has written to it. */
  marked: boolean;
  /** By environment, as of the first read. */
  liveness: Map<string, Liveness>;
}

/** A provider's view of matched pairs. It is made anew after every read. */
export interface Study<Body = unknown, Raw = unknown> {
  compare(pair: Pair<Body, Raw>): Comparison;
  /** Who gains or loses access if these pairs are written. */
  judge(changing: Pair<Body, Raw>[]): Finding[];
  /** Creates, updates or deletes. It returns a new object's id, where the vendor tells it. */
  write(pair: Pair<Body, Raw>): Promise<string | undefined>;
  /** Runs after each batch of writes. It returns the failures by key. */
  finish?(): Promise<Map<string, unknown>>;
  drafts?: Map<string, Draft>;
  warnings?: string[];
}

/** A manifest for an existing object, or the reason why there can be none. */
export interface Exported {
  kind: string;
  type?: string;
  vendorName: string;
  scope?: string;
  /** The id that other exports use in `links`. */
  id?: string;
  metadata?: Partial<Metadata>;
  spec?: JsonObject;
  /** Fields of `spec` that refer to other objects, by their ids. They become manifests' names where they can. */
  links?: Record<string, string | string[]>;
  skipped?: string;
}

export interface Estate<Body = unknown, Raw = unknown> {
  objects: Remote<Raw>[];
  /** Faults that only the vendor's state reveals, such as an unknown door, are added to `problems`. */
  study(pairs: Pair<Body, Raw>[], problems: Problem[]): Study<Body, Raw>;
}

export interface ReadRequest<Body = unknown> {
  desired: Desired<Body>[];
  owned: Owned[];
  /** Drafts with a pending deploy, which may hold nothing of ours any more. */
  scopes: string[];
  /** An earlier run left a write unconfirmed, and this run may write. */
  recovering: boolean;
}

/** A line of `gatehouse doctor`. */
export interface Check {
  /** The right that it needs, in the vendor's words. */
  right: string;
  /** Why the target can do without it. */
  optional?: string;
  /** Resolves to what it saw. */
  run(): Promise<string>;
}

export interface Connection<Body = unknown, Raw = unknown> {
  /** Reads whole or throws. Later calls may read again only what has been written since. */
  read(request: ReadRequest<Body>): Promise<Estate<Body, Raw>>;
  /** Moves an object's name out of the way. Without it, an object that holds a wanted name is deleted first. */
  rename?(remote: Remote<Raw>, name: string): Promise<void>;
  deploy?(scope: string, environment: string, note: string): Promise<void>;
  liveness?(scope: string, environment: string): Promise<Liveness>;
  checks(): Check[];
  exportAll(): Promise<Exported[]>;
  /** Turns the vendor's own export files into manifests. */
  exportFiles?(files: { path: string; content: Json }[]): Promise<Exported[]>;
}

export interface ConnectOptions {
  http: Http;
  target: Target;
  token: string;
  /** The values of the secrets that this target's manifests name. */
  secrets: Map<string, string>;
  /** The calendar's time, in milliseconds since 1970. */
  now: number;
  /** `read` may leave out all but the owned objects. Set only for a provider whose objects stand alone. */
  onlyOwned?: boolean;
}

export interface Question {
  /** As typed. With no offset it is read in the policy's zone. */
  at?: string;
  now: number;
  door?: string;
  api?: string;
  request?: string;
}

export interface Explanation extends Omit<Decision, 'path'> {
  /** Where the deciding rule is written. */
  rule: Cursor;
  /** When the policy is open, if the answer depends on the time. */
  hours?: { timetable: Timetable; zone: string };
}

export interface CompileContext {
  catalog: Catalog;
  now: number;
}

export interface Provider<Body = unknown, Raw = unknown> {
  /** The `type` of its targets. */
  type: string;
  kinds: string[];
  concurrency: number;
  /** Its objects depend on no other manifest, so an edit can be written without reading the rest. */
  standsAlone?: boolean;
  /** What a deploy ships, as a kind in reports. */
  draftKind?: string;
  /** What else, beside its url, tells one estate from another. */
  tenant?(target: Target): string | undefined;
  /** At one url, another token may see another estate. */
  tokenIsTenant?: boolean;
  /** The form in which the vendor compares names. */
  foldName?(name: string): string;
  hasUniqueNames(type: string): boolean;
  /** Faults are reported at the manifest's cursor. */
  compile(placed: Placed, context: CompileContext): Desired<Body>[];
  /** Checks all that goes to one target, taken together. */
  review?(desired: Desired<Body>[], context: CompileContext): void;
  secretsOf?(desired: Desired<Body>): string[];
  /** Why the object cannot be changed in place, and what replacing it costs. */
  replacement?(desired: Desired<Body>, remote: Remote<Raw>, owned?: Owned): string | undefined;
  explain(placed: Placed, question: Question, catalog: Catalog): Explanation;
  connect(options: ConnectOptions): Promise<Connection<Body, Raw>>;
}
