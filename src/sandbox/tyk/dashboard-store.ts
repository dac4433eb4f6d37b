import { randomBytes } from 'node:crypto';
import { type JsonObject, objectsOf, textOf } from '../../common/json.ts';
import { nameLabel, Table } from '../core/table.ts';
import type { TykApis } from './apis.ts';
import { type KeyHost, keyTable, type TykKey } from './keys.ts';
import { SAMPLE_ORG_ID } from './policy.ts';
import type { TykDashboardSwitches } from './switches.ts';

export type TykRight = 'policies:read' | 'policies:write' | 'apis:read' | 'keys:read';

export interface TykDashboardState {
  /** By `_id`. */
  policies: Table<JsonObject>;
  apis: TykApis;
  keys: Table<TykKey>;
  orgId: string;
  pageSize: number;
  rights: Set<TykRight>;
}

export interface Dashboard {
  readonly state: TykDashboardState;
  readonly switches: TykDashboardSwitches;
}

const NO_DATE = '0001-01-01T00:00:00Z';

export function emptyDashboardState(): TykDashboardState {
  return {
    policies: new Table(({ name, id }) => [nameLabel(textOf(name)), idLabel(textOf(id))]),
    apis: new Map(),
    keys: keyTable(),
    orgId: SAMPLE_ORG_ID,
    pageSize: 10,
    rights: new Set(['policies:read', 'policies:write', 'apis:read', 'keys:read']),
  };
}

export function idLabel(id: string): string {
  return `id:${id}`;
}

export function dashboardKeyHost({ state, switches }: Dashboard): KeyHost {
  function loaded(id: string): JsonObject | undefined {
    const stored = state.policies.get(id);
    const byDatabaseId = stored && (switches.keysTakeDatabaseId || !stored.id) ? [stored] : [];
    const candidates = [...byDatabaseId, ...(id ? state.policies.labelled(idLabel(id)) : [])];
    const policy = candidates.findLast(({ active }) => active || switches.draftsServeKeys);
    return policy && (policy.id ? policy : { ...policy, id: policy._id });
  }
  return { state, switches, loaded };
}

/** What the Dashboard stores for a decoded body. `state` and the array only steer the write; reads derive them. */
export function completePolicy({ state, switches }: Dashboard, sent: JsonObject, previous?: JsonObject): JsonObject {
  const { state: sentState, access_rights_array: rightsArray, ...policy } = sent;
  const suppliedId = switches.suppliedDatabaseId === 'kept' && policy._id;
  const databaseId = previous?._id ?? (suppliedId || randomBytes(12).toString('hex'));
  const idIsFixed = switches.explicitIds === 'dropped' || (previous && switches.idOnPut === 'fixed');
  const entries = switches.rightsWinner === 'array' ? objectsOf(rightsArray) : [];
  const created = switches.dateCreatedOnPut === 'kept' ? previous?.date_created : policy.date_created;
  return {
    ...policy,
    ...booleansOf(textOf(sentState), switches),
    ...(entries.length > 0 && { access_rights: Object.fromEntries(entries.map((entry) => [entry.api_id, entry])) }),
    _id: databaseId,
    id: (idIsFixed ? previous?.id : policy.id) || (switches.idFromDatabaseId ? databaseId : ''),
    org_id: policy.org_id || state.orgId,
    date_created: previous ? created || NO_DATE : new Date().toISOString(),
    last_updated: String(Math.floor(Date.now() / 1000)),
  };
}

function booleansOf(state: string, { statePairings }: TykDashboardSwitches): JsonObject {
  if (statePairings === 'noState') return {};
  if (state === 'draft') return { active: false, is_inactive: statePairings === 'draftSetsInactive' };
  if (state === 'deny') return { active: statePairings !== 'denyClearsActive', is_inactive: true };
  return state === 'active' ? { active: true, is_inactive: false } : {};
}

export function stateOf({ active, is_inactive }: JsonObject, switches: TykDashboardSwitches): string | undefined {
  if (switches.statePairings === 'noState') return undefined;
  if (is_inactive && (active || switches.statePairings !== 'draftSetsInactive')) return 'deny';
  return active ? 'active' : 'draft';
}
