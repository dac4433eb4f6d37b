import { createHash } from 'node:crypto';
import { isObject, type Json, type JsonObject, listOf, objectOf, textOf } from '../../../common/json.ts';
import { normalName } from '../../../common/words.ts';
import { unexpectedReply } from '../../../http/failure.ts';
import { carriesPolicies, DEPTH, LIMIT_FIELDS } from './fields.ts';

/** What is kept of a key: neither the key itself, nor its hash, nor a secret of its session. */
export interface Key {
  digest: string;
  alias?: string;
  /** In milliseconds since 1970. */
  expires?: number;
  session: Session;
}

/** All that decides what a key may call. Many keys have equal ones. */
export interface Session {
  orgId: string;
  /** In the order in which they apply. */
  policyIds: string[];
  /** Its metadata holds whole policies, which replace those. */
  hasOwnPolicies: boolean;
  /** In Tyk's spelling: its limits, and if it has no policy, its rights. */
  own: JsonObject;
}

export function readKey(id: string, wire: Json | undefined): Key {
  if (id === '' || !isObject(wire) || !['org_id', 'access_rights', 'apply_policies'].some((field) => field in wire))
    throw unexpectedReply('the session of a key');
  const listed = listOf(wire.apply_policies).map(textOf);
  const policyIds = listed.length > 0 ? listed : [textOf(wire.apply_policy_id)].filter(Boolean);
  const kept = [...LIMIT_FIELDS, DEPTH, ...(policyIds.length === 0 ? ['access_rights', 'is_inactive'] : [])];
  const [alias, expires] = [textOf(wire.alias), Number(wire.expires)];
  return {
    // The prefix keeps it from being a part of Tyk's own hash.
    digest: createHash('sha256').update(`gatehouse ${id}`).digest('hex').slice(0, 12),
    alias: alias === '' || alias.includes(id) ? undefined : normalName(alias),
    expires: expires >= 1 ? expires * 1000 : undefined,
    session: {
      orgId: textOf(wire.org_id),
      policyIds,
      hasOwnPolicies: carriesPolicies(objectOf(wire.meta_data)),
      own: Object.fromEntries(kept.map((field) => [field, wire[field]])),
    },
  };
}
