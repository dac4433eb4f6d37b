import { type JsonObject, textOf } from '../../../common/json.ts';
import type { Identity } from '../../desired.ts';
import { mapLeaves, secretName } from '../api/paths.ts';
import { rulesState } from '../api/time-rules.ts';
import { type ListedPolicy, TIME_RESTRICTION } from '../model.ts';

function rulesOf({ restrictionList }: JsonObject): JsonObject {
  return typeof restrictionList === 'string'
    ? { weekly: restrictionList, dates: restrictionList }
    : rulesState(restrictionList);
}

/** A policy in the terms of the kind of manifest that it belongs to. */
export function display(
  { kind, part }: Identity,
  { pipeline, endpoint, policy: body }: ListedPolicy,
  extra: JsonObject,
): JsonObject {
  const policy = mapLeaves(body, (leaf) => (secretName(leaf) === undefined ? leaf : `(secret ${secretName(leaf)})`));
  const placement = { pipeline, endpoint, ...extra };
  if (policy.type !== TIME_RESTRICTION) return { ...placement, policy };
  if (kind !== 'TimeRestriction') return { ...placement, policy: { ...policy, restrictionList: rulesOf(policy) } };
  const { type: _, actionType, zoneId, restrictionList: __, policyCondition, ...rest } = policy;
  const state = {
    ...placement,
    action: textOf(actionType).toLowerCase(),
    timeZone: zoneId,
    ...rulesOf(policy),
    condition: policyCondition,
    ...rest,
  };
  return part ? { holidays: state } : state;
}
