// How the Gateway merges a key's policies, oddities included.
import { remember, unique } from '../../common/collections.ts';
import { isBlank, type Json, type JsonObject, listOf, objectOf, objectsOf, textOf } from '../../common/json.ts';
import { exceeds, isEmptyLimit, type Limit, limitOf, spacingOf } from './limits.ts';

export interface Grant {
  /** The access entry, whose `limit` and `allowance_scope` give way to the members below. */
  entry: JsonObject;
  limit: Limit;
  counter: string;
}

export interface Merged {
  /** By API id. */
  grants: Map<string, Grant>;
  keyWide: Limit;
}

const PARTITIONS = ['acl', 'rate_limit', 'quota', 'complexity'] as const;
type Partition = (typeof PARTITIONS)[number];

/** `set` holds the partitions that some policy has decided for this API. */
type Draft = Grant & { setBy: string; set: Set<Partition> };
type Drafts = Map<string, Draft>;

const MEMBERS: Record<Partition, (keyof Limit)[]> = {
  acl: [],
  rate_limit: ['rate', 'per', 'throttle_interval', 'throttle_retry_limit'],
  quota: ['quota_max', 'quota_renewal_rate'],
  complexity: ['max_query_depth'],
};

const NO_LIMIT = limitOf({});

export function entriesOf(holder: JsonObject): [string, JsonObject][] {
  return Object.entries(objectOf(holder.access_rights)).map(([api, entry]) => [api, objectOf(entry)]);
}

/** Wipes the limits of a key that this policy will decide. The renewal period is never wiped. */
export function clearLimits(keyWide: Limit, policy: JsonObject): void {
  const { quota_renewal_rate } = keyWide;
  for (const partition of decidedBy(policy)) copy(partition, NO_LIMIT, keyWide);
  keyWide.quota_renewal_rate = quota_renewal_rate;
}

/** Undefined if the Gateway rejects the key. `start` holds the key's own limits, already cleared. */
export function mergePolicies(policies: JsonObject[], start: Limit): Merged | undefined {
  const keyWide = { ...start };
  const drafts: Drafts = new Map();
  let sawPerApi = false;
  // Only the latest is remembered, so an unpartitioned policy in between hides a partitioned one.
  let lastWasPartitioned = false;
  for (const policy of policies) {
    const isPartitioned = flaggedIn(policy).length > 0;
    if (objectOf(policy.partitions).per_api) {
      if (isPartitioned || lastWasPartitioned) return undefined;
      addPerApi(drafts, policy);
      sawPerApi ||= entriesOf(policy).length > 0;
    } else {
      if (isPartitioned && sawPerApi) return undefined;
      addPartitions(drafts, keyWide, policy);
      lastWasPartitioned = isPartitioned;
    }
  }
  return finish(drafts, keyWide);
}

function flaggedIn(policy: JsonObject): Partition[] {
  return PARTITIONS.filter((partition) => objectOf(policy.partitions)[partition]);
}

function decidedBy(policy: JsonObject): readonly Partition[] {
  const flagged = flaggedIn(policy);
  return flagged.length > 0 ? flagged : PARTITIONS;
}

function copy(partition: Partition, from: Limit, to: Limit): void {
  for (const member of MEMBERS[partition]) Object.assign(to, { [member]: from[member] });
}

/** The later entry replaces the earlier, of which only a better rate, quota and renewal period survive. */
function addPerApi(drafts: Drafts, policy: JsonObject): void {
  for (const [api, entry] of entriesOf(policy)) {
    const stated = objectOf(entry.limit);
    const standsAlone =
      !isEmptyLimit(limitOf(stated)) || !isBlank(stated.quota_renews) || !isBlank(stated.quota_remaining);
    const counter = standsAlone ? api : textOf(policy.id);
    const draft = {
      entry,
      limit: limitOf(standsAlone ? stated : policy),
      counter,
      setBy: counter,
      set: new Set(PARTITIONS),
    };
    const earlier = drafts.get(api);
    if (earlier) carryOver(earlier, draft);
    drafts.set(api, draft);
  }
}

function carryOver({ limit: before, counter, setBy }: Draft, draft: Draft): void {
  const { limit } = draft;
  const wasFaster = spacingOf(before) < spacingOf(limit);
  const wasLarger = before.quota_max !== limit.quota_max && exceeds(before.quota_max, limit.quota_max);
  if (wasFaster) Object.assign(limit, { rate: before.rate, per: before.per });
  if (wasLarger) limit.quota_max = before.quota_max;
  if (exceeds(before.quota_renewal_rate, limit.quota_renewal_rate))
    limit.quota_renewal_rate = before.quota_renewal_rate;
  if (limit.quota_max === -1) limit.quota_renewal_rate = 0;
  if (wasFaster || wasLarger) Object.assign(draft, { counter, setBy });
}

function addPartitions(drafts: Drafts, keyWide: Limit, policy: JsonObject): void {
  const [decided, offered, entries] = [decidedBy(policy), limitOf(policy), entriesOf(policy)];
  if (entries.length === 0) for (const partition of decided) copy(partition, offered, keyWide);
  for (const [api, entry] of entries) {
    const draft = remember(
      drafts,
      api,
      (): Draft => ({ entry: {}, limit: { ...NO_LIMIT }, counter: '', setBy: '', set: new Set() }),
    );
    for (const partition of decided) {
      draft.set.add(partition);
      raise(partition, offered, draft.limit, keyWide);
    }
    if (decided.includes('acl'))
      Object.assign(draft, { entry: uniteEntries(draft.entry, entry), setBy: textOf(policy.id) });
  }
}

/** Each value is raised on its own, for the API and for the key as a whole. */
function raise(partition: Partition, offered: Limit, forApi: Limit, keyWide: Limit): void {
  for (const member of MEMBERS[partition]) {
    if (member === 'rate' || member === 'per') continue;
    const knowsUnlimited = member === 'quota_max' || member === 'max_query_depth';
    const beats = (held: Limit): boolean =>
      knowsUnlimited ? exceeds(offered[member], held[member]) : offered[member] > held[member];
    if (!beats(forApi)) continue;
    for (const held of [forApi, keyWide].filter(beats)) Object.assign(held, { [member]: offered[member] });
  }
  if (partition !== 'rate_limit' || hasNoRate(offered)) return;
  for (const held of [forApi, keyWide]) {
    if (hasNoRate(held) || spacingOf(offered) < spacingOf(held))
      Object.assign(held, { rate: offered.rate, per: offered.per });
  }
}

function hasNoRate({ rate, per }: Limit): boolean {
  return rate === 0 || per === 0;
}

/** An empty list adds nothing, so an open entry and a restricted one make a restricted one. */
function uniteEntries(held: JsonObject, added: JsonObject): JsonObject {
  const both = (member: string): Json[] => [...listOf(held[member]), ...listOf(added[member])];
  return {
    ...held,
    versions: unique(both('versions')),
    allowed_urls: uniteBy(both('allowed_urls'), 'url', 'methods'),
    allowed_types: uniteBy(both('allowed_types'), 'name', 'fields'),
    restricted_types: uniteBy(both('restricted_types'), 'name', 'fields'),
    disable_introspection: Boolean(held.disable_introspection || added.disable_introspection),
  };
}

function uniteBy(items: Json[], key: string, list: string): JsonObject[] {
  const lists = new Map<string, Json[]>();
  for (const item of objectsOf(items)) remember(lists, textOf(item[key]), () => []).push(...listOf(item[list]));
  return [...lists].map(([name, values]) => ({ [key]: name, [list]: unique(values) }));
}

function finish(drafts: Drafts, keyWide: Limit): Merged | undefined {
  const all = [...drafts.values()];
  const grants = new Map([...drafts].filter(([, { set }]) => set.has('acl')));
  if (grants.size === 0) return undefined;
  const countsApart = unique(all.map(({ setBy }) => setBy).filter(Boolean)).length > 1;
  for (const draft of grants.values()) {
    for (const partition of PARTITIONS) if (!draft.set.has(partition)) copy(partition, keyWide, draft.limit);
    if (countsApart) draft.counter ||= draft.setBy;
  }
  const limitsOneApi = PARTITIONS.every(
    (partition) => partition === 'acl' || all.filter(({ set }) => set.has(partition)).length === 1,
  );
  // With several granted APIs the Gateway takes any one of them here.
  for (const { limit } of limitsOneApi ? grants.values() : []) {
    const { throttle_interval, throttle_retry_limit, ...lifted } = limit;
    Object.assign(keyWide, lifted);
  }
  return { grants, keyWide };
}
