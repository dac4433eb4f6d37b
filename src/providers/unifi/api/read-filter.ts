import type { ReadRequest } from '../../contract.ts';
import { type Body, type ItemType, linksOf } from '../model.ts';

/** What a reconcile needs to know of a console, beyond its lists. */
export interface ReadFilter {
  /** True for an object that may be written. */
  isManaged(type: ItemType, id: string, name: string): boolean;
  /** The names and ids by which manifests refer to objects that have no manifest. */
  named: Set<string>;
  /** The recorded ids of one type. */
  ownedIds(type: ItemType): string[];
  doors: boolean;
  userGroups: boolean;
}

export const EVERY_OBJECT: ReadFilter = {
  isManaged: () => true,
  named: new Set(),
  ownedIds: () => [],
  doors: true,
  userGroups: false,
};

export function readFilterFor({ desired, owned }: ReadRequest<Body>): ReadFilter {
  const names = new Set([
    ...[...desired, ...owned].map(({ type, vendorName }) => `${type} ${vendorName}`),
    ...desired.flatMap(({ type, formerName }) => (formerName ? `${type} ${formerName}` : [])),
  ]);
  const ids = new Set(owned.map(({ id }) => id));
  const idStarts = desired.flatMap(({ placed }) => placed.manifest.metadata.vendorId ?? []);
  const declared = new Set(desired.map(({ kind, name }) => `${kind}/${name}`));
  const objects = [...desired, ...owned.filter(({ kind, name }) => !declared.has(`${kind}/${name}`))];
  return {
    isManaged: (type, id, name) =>
      names.has(`${type} ${name}`) || ids.has(id) || idStarts.some((start) => id.startsWith(start)),
    named: new Set([
      ...desired.flatMap(({ body }) => linksOf(body).flatMap((link) => (link.key ? [] : link.name))),
      ...owned.flatMap(({ references = {} }) => Object.values(references)),
    ]),
    ownedIds: (asked) => owned.flatMap(({ type, id }) => (type === asked && id ? id : [])),
    doors: objects.some(({ type }) => type === 'policy' || type === 'doorGroup'),
    userGroups: objects.some(({ memo }) => memo?.userGroups),
  };
}
