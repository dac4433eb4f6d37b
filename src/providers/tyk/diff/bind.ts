import { unique } from '../../../common/collections.ts';
import { type JsonObject, mapValues, objectOf, own } from '../../../common/json.ts';
import { quote } from '../../../common/words.ts';
import type { Desired, Pair } from '../../contract.ts';
import type { Directory } from '../../directory.ts';
import { type Resolver, resolverFor } from '../../references.ts';
import { DEPTH } from '../api/fields.ts';
import { type ExtraKeys, pickExtra } from '../api/wire.ts';
import { type Body, type Grant, hasOwnLimits, type Memo, type TokenPolicy } from '../model.ts';

/** A wanted policy with its APIs found. */
export interface Bound {
  policy: TokenPolicy;
  /** API ids by the names in `policy.access`. */
  ids: Map<string, string>;
  resolver: Resolver;
}

/** Finds the APIs that a manifest names, and calls them as the vendor's side of the diff does. */
export function bindApis(
  pair: Pair<Body>,
  { body, name, placed }: Desired<Body>,
  existing: { raw?: JsonObject; read(): TokenPolicy | undefined },
  directory: Directory,
): Bound {
  const [resolver, present] = [resolverFor(pair), Object.keys(objectOf(existing.raw?.access_rights))];
  const [ids, access] = [new Map<string, string>(), new Map<string, Grant>()];
  for (const [index, api] of body.apis.entries()) {
    const cursor = placed.cursor.at('access', index, 'api');
    // Deleting an API can leave its id behind in a policy, and that must not stop the policy's adoption.
    const isGone = !directory.knows(api) && present.includes(api);
    if (isGone) resolver.warnings.push(`TokenPolicy/${name} grants the API ${api}, which no longer exists.`);
    const id = isGone ? api : resolver.one(directory, { name: api, cursor }, present);
    if (id === undefined) continue;
    const label = directory.label(id);
    if (ids.has(label))
      resolver.problems.push(cursor.problem(`The API ${quote(api)} is listed twice.`, 'Merge the two entries.'));
    ids.set(label, id);
    access.set(label, body.policy.access[api] as Grant);
  }
  const unaccounted = resolver.unaccounted(directory, present, pair.earlier?.body.apis ?? [], body.apis);
  // Written with no API, a policy would leave its keys their own rights, or every API. So it is switched off as it is.
  const isLeftEmpty = access.size + unaccounted.length === 0 && body.apis.length > 0 && present.length > 0;
  for (const id of isLeftEmpty ? present : unaccounted) {
    const [label, grant] = [directory.label(id), own(existing.read()?.access, directory.label(id))];
    if (ids.has(label) || !grant) continue;
    ids.set(label, id);
    access.set(label, grant);
  }
  const state = isLeftEmpty ? 'deny' : body.policy.state;
  return { policy: { ...body.policy, state, access: Object.fromEntries(access) }, ids, resolver };
}

/** The manifest's memo with ids for its APIs, so that it outlasts a rename of one. */
export function boundMemo({ memo }: Desired<Body>, { policy, ids }: Bound): Memo | undefined {
  if (!memo) return undefined;
  const keys = [...ids].map(([api, id]): [string, string[]] => [id, Object.keys(policy.access[api]?.extra ?? {})]);
  return { ...memo, grantExtra: Object.fromEntries(keys.filter(([, names]) => names.length > 0)) };
}

/** The keys of `extra` that are ours: those that the manifest has, and those that it had when last written. */
export function extraKeysOf(wanted: TokenPolicy | undefined, memo: Memo, directory: Directory): ExtraKeys {
  return {
    ofPolicy: unique([...Object.keys(wanted?.extra ?? {}), ...(memo.extra ?? [])]),
    ofGrant(id) {
      const grant = own(wanted?.access, directory.label(id));
      const former = Object.entries(memo.grantExtra ?? {}).flatMap(([api, keys]) =>
        directory.means(api, id) ? keys : [],
      );
      // To fall back to the policy's limits, an entry must give up its query depth too. The plan should say so.
      const fallsBack = grant && !hasOwnLimits(grant) && wanted?.partitions.includes('perApi');
      return [...Object.keys(grant?.extra ?? {}), ...former, ...(fallsBack ? [DEPTH] : [])];
    },
  };
}

function hasExtra({ extra, access }: TokenPolicy): boolean {
  return Object.keys(extra).length > 0 || Object.values(access).some((grant) => Object.keys(grant.extra).length > 0);
}

/** `extra` is sent as it is written, but compared as it reads back. */
export function withNormalExtra(policy: TokenPolicy): TokenPolicy {
  if (!hasExtra(policy)) return policy;
  const normal = (extra: JsonObject): JsonObject => pickExtra(extra, Object.keys(extra));
  return {
    ...policy,
    extra: normal(policy.extra),
    access: mapValues(policy.access, (grant) => ({ ...grant, extra: normal(grant.extra) })),
  };
}
