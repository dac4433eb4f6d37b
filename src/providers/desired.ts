import { normalName } from '../common/words.ts';
import type { Placed } from '../manifest/catalog.ts';
import { Cursor } from '../manifest/cursor.ts';
import type { Desired, Pair } from './contract.ts';

export interface Identity {
  kind: string;
  name: string;
  scope?: string;
  part?: string;
}

/** The ledger's key for an object. Names hold no tabs. */
export function keyOf({ kind, name, scope, part }: Identity): string {
  return part ? `${kind}/${name}\t${scope ?? ''}\t${part}` : scope ? `${kind}/${name}\t${scope}` : `${kind}/${name}`;
}

export function nameInKey(key: string): string {
  return key.replace(/^[^/]*\/|\t.*$/g, '');
}

/** The key of an object that is being replaced, which leaves its own to its successor. */
export function retiredKey(key: string, id: string): string {
  return `${key}\treplaced ${id}`;
}

/** The key of a manifest's main object, which its parts and what it replaces share. */
export function manifestKeyOf(identity: Identity): string {
  return keyOf({ ...identity, part: undefined });
}

export function identityOfPair({ desired, owned }: Pair): Identity {
  const { kind = '', name = '', scope, part } = desired ?? owned ?? {};
  return { kind, name, scope, part };
}

export function manifestKeyOfPair(pair: Pair): string {
  return manifestKeyOf(identityOfPair(pair));
}

/** Equal where two revisions want the same of an object, wherever in their files they say so. */
export function wishOf({ key, vendorName, alias, body }: Desired): string {
  return JSON.stringify([key, vendorName, alias, body], (field, value: unknown) =>
    value instanceof Cursor ? undefined : typeof value === 'bigint' ? `${field} ${value}` : value,
  );
}

type Details<Body> = Pick<Desired<Body>, 'type' | 'body'> & Partial<Desired<Body>>;

/** A manifest's object, named as the manifest says unless `details` differ. */
export function desiredOf<Body>(placed: Placed<unknown>, details: Details<Body>): Desired<Body> {
  const { kind, name, metadata } = placed.manifest;
  const key = keyOf({ kind, name, scope: details.scope, part: details.part });
  const formerName = metadata.renamedFrom && normalName(metadata.renamedFrom);
  return { key, kind, name, vendorName: placed.displayName, formerName, placed, ...details };
}
