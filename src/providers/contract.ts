import type { AccessState, Resource, ResourceType, Transition } from '../access/model.ts';
import type { Problem } from '../common/errors.ts';
import type { Json, JsonObject } from '../common/json.ts';
import type { Http } from '../http/client.ts';
import type { Owned } from '../ledger/contract.ts';
import type { Catalog, Placed } from '../manifest/catalog.ts';
import type { Target } from '../manifest/config.ts';
import type { Metadata } from '../manifest/schema.ts';

// What a vendor must supply. Matching, diffing, ordering, guards, retries and redaction are the engine's.
// `Body` is a provider's own form of what is desired, and `Raw` its form of what was read.

/** One vendor object that a manifest calls for. */
export interface Desired<Body = unknown> {
  key: string;
  kind: string;
  name: string;
  /** The draft that holds the object, where a vendor has drafts. */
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
export interface Actual<Raw = unknown> {
  type: string;
  id: string;
  scope?: string;
  vendorName: string;
  alias?: string;
  /** A default or system object, which is never changed. */
  locked?: boolean;
  /** It shows that Gatehouse wrote it. */
  marked?: boolean;
  raw: Raw;
}

/** What is desired, what is recorded and what is there. With no `desired` it is to go; with no `actual`, to come. */
export interface Pair<Body = unknown, Raw = unknown> {
  readonly key: string;
  readonly desired?: Desired<Body>;
  readonly owned?: Owned;
  readonly actual?: Actual<Raw>;
  /** What the revision before wanted of it, where that has been looked up. */
  readonly earlier?: Desired<Body>;
  /** Writes to it that the vendor has accepted in this apply. */
  readonly writes: number;
}

/** When an object's next write may go, so that nobody has more than either side gives, and as few as may be have less. */
export interface Order {
  /** The lowest goes first. Writes of one phase may land in any order, and any of them may fail. */
  readonly phase: number;
  /** The keys of the objects that must be written first, or this write would let somebody in. */
  readonly after?: readonly string[];
  /** The keys of the objects that may make up for what it takes away. */
  readonly handsOverTo?: readonly string[];
  /** The keys of the objects that it may come to wait for, as the other writes land. */
  readonly tiedTo?: readonly string[];
}

export interface Comparison {
  /** Both sides in one normal form: the manifest's terms, names in place of ids, and no secret. */
  want: JsonObject | undefined;
  have: JsonObject | undefined;
  /** What to remember once both sides agree. */
  memo: JsonObject | undefined;
  /** Why it must not be written. */
  hold: string | undefined;
  /** What to check if the object reads back otherwise than it was written. */
  advice: string;
  /** Faults in its manifest that only the vendor's state reveals, such as an unknown door. `want` does without those. */
  problems?: readonly Problem[];
  /** The ids that its references resolved to. */
  resolved?: Owned['references'];
  /** The keys of the objects that it refers to now, of the new ones that it will, and of those that its next write does. */
  references?: { have: string[]; coming: string[]; want: string[] };
  /** Where access comes from several objects together. Otherwise the engine orders by what each change does. */
  order?: Order;
  /** It bears on what a holder's other policies give, whatever resources those name. */
  isEntangled?: boolean;
  /** Only its place among its neighbours differs. The engine may mend that unasked, if its own writes caused it. */
  displaced?: boolean;
  /** Fields that the vendor does not show, which `--reassert` writes again. */
  hidden?: string[];
  /** What a write costs beyond its fields. */
  notes?: string[];
}

/** `stale`: the draft is ahead of what runs there. `unknown`: the server cannot tell. */
export type Liveness = 'live' | 'stale' | 'absent' | 'unknown';

/** A set of objects whose writes take effect only when it is deployed. */
export interface Draft {
  /** What reports call it. */
  kind: string;
  name: string;
  /** A digest of the part that is not ours. */
  others: string;
  /** This apply has overwritten an object that it could not see, which moves it out of `others`. */
  tookOver: boolean;
  /** True if it shows that Gatehouse has written to it. */
  marked: boolean;
  /** By environment, as of the first read. */
  liveness: ReadonlyMap<string, Liveness>;
}

export interface Compared {
  /** One for each pair, in their order. */
  comparisons: Comparison[];
  drafts: Draft[];
  warnings: string[];
}

/** One read of the vendor. `compare` is pure, and takes all the pairs, since one may refer to another. */
export interface ActualState<Body = unknown, Raw = unknown> {
  objects: Actual<Raw>[];
  /** All its doors or APIs, where the read has listed them. */
  resources?: readonly Resource[];
  /** The writes of one wave take effect at one moment, so they need no phases. */
  isAtomic?: boolean;
  compare(pairs: readonly Pair<Body, Raw>[]): Compared;
}

export interface AccessRequest {
  /** People, keys and credentials too, and not only groups. */
  withPeople: boolean;
  /** The resources that must be covered, beside those that the manifests reach. */
  resources: 'all' | readonly string[];
}

/** Pure. The access as it was read, and as it will be if only the `changing` ones of the pairs are written. */
export type AccessOf<Body = unknown, Raw = unknown> = {
  // Typed as a method, so that one vendor's function fits the engine's, which knows no Body.
  of(pairs: readonly Pair<Body, Raw>[], changing: readonly Pair<Body, Raw>[]): Transition;
}['of'];

export interface ReadRequest<Body = unknown> {
  desired: readonly Desired<Body>[];
  owned: Owned[];
  /** Drafts with a pending deploy, which may hold nothing of ours any more. */
  drafts: string[];
  /** With `owned`, the read may leave out all other objects. */
  extent: 'all' | 'owned';
  /** An earlier apply left a write unconfirmed, and we hold the lock. */
  recovering: boolean;
}

/** How the vendor answered one write. Only a read shows what it did. */
export interface Attempt {
  key: string;
  /** A new object's id, where the vendor tells it. */
  id?: string;
  error?: unknown;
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

/** A line of `gatehouse doctor`. */
export interface Check {
  /** The right that it needs, in the vendor's words. */
  right: string;
  /** Why the target can do without it. */
  optional?: string;
  /** Resolves to what it saw. */
  run(): Promise<string>;
}

export interface Deployer {
  deploy(draft: string, environment: string, note: string): Promise<void>;
  liveness(draft: string, environment: string): Promise<Liveness>;
}

export interface Connection<Body = unknown, Raw = unknown> {
  /** Reads whole or throws. Later calls may read again only what has been written since. */
  read(request: ReadRequest<Body>): Promise<ActualState<Body, Raw>>;
  /** Adds to the last read what it takes to tell who gets in. A missing right is a gap, never an error. */
  readAccess(request: AccessRequest): Promise<AccessOf<Body, Raw>>;
  /**
   * Creates, updates or deletes each pair of `wave`, over what the last read showed. None of them needs another, so
   * they may be merged or sent in any order. It answers for those that it tried; the rest come again.
   */
  write(pairs: readonly Pair<Body, Raw>[], wave: Pair<Body, Raw>[]): Promise<Attempt[]>;
  /** Moves an object's name out of the way. Without it, an object that holds a desired name is deleted first. */
  rename?(actual: Actual<Raw>, name: string): Promise<void>;
  /** For a vendor that has drafts. */
  deployer?: Deployer;
  checks(): Check[];
  exportAll(): Promise<Exported[]>;
  /** Turns the vendor's own export files into manifests. */
  exportFiles?(files: { path: string; content: Json }[]): Promise<Exported[]>;
}

export interface ConnectOptions<Body = unknown> {
  http: Http;
  target: Target;
  token: string;
  desired: readonly Desired<Body>[];
  /** The value of a secret that a manifest names. */
  readSecret(name: string): Promise<string>;
  /** The calendar's time, in milliseconds since 1970. */
  now: number;
}

export interface CompileContext {
  catalog: Catalog;
  now: number;
}

/** How a vendor tells its objects apart. */
export interface Naming<Body = unknown, Raw = unknown> {
  /** The form in which it compares names. */
  fold(name: string): string;
  isUnique(type: string): boolean;
  /** Why the object cannot become the desired one in place, and what replacing it costs. */
  replacement(desired: Desired<Body>, actual: Actual<Raw>, owned: Owned | undefined): string | undefined;
}

export interface Provider<Body = unknown, Raw = unknown> {
  /** The `type` of its targets. */
  type: string;
  kinds: string[];
  resourceType: ResourceType;
  concurrency: number;
  /** The target's setting that, beside its url, chooses whose objects it sees. */
  tenantSetting?: string;
  naming: Naming<Body, Raw>;
  /** Faults are reported at the manifest's cursor. */
  compile(placed: Placed, context: CompileContext): Desired<Body>[];
  /** Checks all that goes to one target, taken together. */
  validate?(desired: Desired<Body>[], context: CompileContext): void;
  /** Those of `all` that a reconcile must take in, to write `edited` safely. */
  related(edited: Desired<Body>[], all: Desired<Body>[]): Desired<Body>[];
  /** The access that these manifests give, with no network. One that decides nothing by itself makes no policy. */
  declaredAccess(manifests: Placed[], target: Target, context: CompileContext): AccessState;
  connect(options: ConnectOptions<Body>): Promise<Connection<Body, Raw>>;
}
