import { unique } from '../../../common/collections.ts';
import type { Problem } from '../../../common/errors.ts';
import { type JsonObject, objectOf, own, textOf } from '../../../common/json.ts';
import { quote } from '../../../common/words.ts';
import type { Desired } from '../../contract.ts';
import type { Api } from '../api/apis.ts';
import { effectiveId, isSafeId } from '../api/fields.ts';
import type { Body } from '../model.ts';
import type { Bound } from './bind.ts';

// Checks that keep a write away from other people's policies.

/** Reserves the id of each new policy, or says why it cannot have it. `policies` are those of every organisation. */
export function idRegistry(policies: JsonObject[], asFiles: boolean): (desired: Desired<Body>) => Problem | undefined {
  // The Gateway would overwrite the other policy's file, on some systems even if only the case differs.
  const fold = (id: string): string => (asFiles ? id.toLowerCase() : id);
  let taken: Set<string> | undefined;
  return ({ alias, defaultAlias, placed: { cursor } }) => {
    const id = alias ?? defaultAlias ?? '';
    if (!isSafeId(id)) {
      const fix = 'Set "id", using letters, digits and . _ ~ - only.';
      return cursor.at('id').problem(`${quote(id)} cannot be the id of a Tyk policy.`, fix);
    }
    taken ??= new Set(policies.map((policy) => fold(effectiveId(policy))));
    if (taken.has(fold(id)))
      return cursor
        .at('id')
        .problem(
          `Another policy has the id ${quote(id)}.`,
          'Set "id" to a free one, or to this one to take that policy over.',
        );
    taken.add(fold(id));
    return undefined;
  };
}

/**
 * The organisation of a policy on a Gateway whose target names none. It must be that of its APIs, or its keys fail.
 * Undefined where that cannot be told, or where the policy that it matched is another organisation's.
 */
export function organisationOf(
  { ids }: Bound,
  existing: JsonObject | undefined,
  apis: Map<string, Api>,
): string | undefined {
  const present = textOf(existing?.org_id);
  const added = [...ids.values()].filter((id) => own(objectOf(existing?.access_rights), id) === undefined);
  if (existing && added.length === 0) return present;
  const granted = ids.size > 0 ? added.flatMap((id) => apis.get(id) ?? []) : [...apis.values()];
  const candidates = unique([...(present ? [present] : []), ...granted.map(({ orgId }) => orgId)]);
  return candidates.length === 1 ? candidates[0] : undefined;
}
