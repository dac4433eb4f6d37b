import type { Effect, Named } from '../common/access.ts';
import type { Cursor } from '../manifest/cursor.ts';
import type { Term } from './terms.ts';

// Who may get in on one target. A provider fills this in from its vendor's state, as read or as planned, combining
// policies as the vendor does. Every question about access is then answered from here, in the same way for all vendors.

export type ResourceType = 'door' | 'api' | 'proxy';

/** A `policy` stands for whoever holds it, and `anyone` for a caller with no credential. */
export type HolderType = 'user' | 'visitor' | 'key' | 'credential' | 'group' | 'policy' | 'anyone';

export interface Identified {
  /** The same before and after a change. */
  readonly id: string;
  readonly name: string;
  /** Other names that it answers to, beside its id. */
  readonly aliases?: readonly string[];
}

export interface Resource extends Identified {
  readonly type: ResourceType;
}

/** A policy through which somebody gets in. */
export interface Via {
  /** The name of its manifest, if it has one, and otherwise the vendor's. */
  readonly policy: string;
  readonly managed: boolean;
  /** The group through which the holder has it. */
  readonly group?: string;
  readonly source?: Cursor;
}

/** What one policy gives, or several that the vendor merges. What a change leaves alone is the very same object. */
export interface Entitlement {
  readonly via: readonly Via[];
  /** By the resource's id. */
  readonly terms: ReadonlyMap<string, readonly Term[]>;
  /** For any other resource, where it may reach some that cannot be listed. */
  readonly others?: readonly Term[];
}

export interface Holding {
  readonly entitlement: Entitlement;
  /** The name of the group that it comes from, if it is not the holder's own. */
  readonly group?: string;
}

export interface Holder extends Identified {
  readonly type: HolderType;
  /** Several that reach one resource add up their hours. Holders that hold the same should share this list. */
  readonly holdings: readonly Holding[];
  /** The ids of the groups that it is in at any depth, or of the policies that a key holds. */
  readonly memberOf?: readonly string[];
  /** How many people it has, where they were read. */
  readonly people?: number;
  /** For a policy whose holders were not read: they are single `people`, or they may be `anybody`, groups included. */
  readonly standsFor?: 'people' | 'anybody';
  /** For a policy all of whose holders are listed themselves. Only rules still need it. */
  readonly isEnumerated?: boolean;
}

/** A policy taken alone, whoever holds it and whatever else they hold. On a proxy, all its policies make one. */
export interface Policy extends Named {
  readonly id: string;
  /** By the resource's id. `causes` are the keys of the changes that add or remove the resource, if not the policy's. */
  readonly resources: ReadonlyMap<string, { readonly terms: readonly Term[]; readonly causes?: readonly string[] }>;
  /** The terms that concern no one resource. */
  readonly terms?: readonly Term[];
  readonly others?: readonly Term[];
  /** The names of the groups that hold it, where its manifest decides that. */
  readonly groups?: readonly string[];
  /** The keys of the changes to the policy itself. */
  readonly causes?: readonly string[];
  /** Where its manifest lists what it reaches. */
  readonly source?: Cursor;
  /** An answer that holds whatever is asked, as for a policy that is switched off. */
  readonly verdict?: Verdict;
}

export interface Verdict {
  readonly decision: 'allow' | 'deny' | 'unknown';
  readonly reason: string;
  /** Where the deciding rule is written. */
  readonly rule: Cursor;
}

export interface AccessState {
  readonly type: ResourceType;
  readonly resources: readonly Resource[];
  readonly holders: readonly Holder[];
  readonly policies: readonly Policy[];
  /** Whether a name that matches no resource, or no group or policy, is surely wrong. */
  readonly listsAll: { readonly resources: boolean; readonly holders: boolean };
  /** What could not be read or judged, in sentences that name no person. */
  readonly gaps: readonly string[];
  /** How far ahead its hours are known. */
  readonly horizonDays: number;
  /** For manifests alone: whether a name means the resource, or undefined if only the vendor knows. Default: by name. */
  means?(resource: Resource, name: string): boolean | undefined;
}

export interface Transition {
  readonly before: AccessState;
  readonly after: AccessState;
  /** What the writes do beyond the difference of the two states, such as resetting a counter. Each has its `causes`. */
  readonly sideEffects: readonly (Named & Effect)[];
}

export const TWO_YEARS = 731;

export function isCalled({ id, name, aliases = [] }: Identified, asked: string): boolean {
  return name === asked || id === asked || aliases.includes(asked);
}

/** A person or a credential, as opposed to what stands for many. Only `who` and the dashboard may name one. */
export function isIndividual({ type }: Pick<Holder, 'type'>): boolean {
  return type !== 'group' && type !== 'policy' && type !== 'anyone';
}

/** The holders that a rule may name. */
export function nameableIn({ holders }: AccessState): Holder[] {
  return holders.filter((holder) => !isIndividual(holder) && !holder.standsFor);
}

export function keyOfHolder({ type, id }: Holder): string {
  return `${type} ${id}`;
}

export function resourcesCalled({ resources, means = isCalled }: AccessState, name: string): Resource[] {
  const exact = resources.filter((resource) => resource.name === name || resource.id === name);
  return exact.length > 0 ? exact : resources.filter((resource) => means(resource, name));
}
