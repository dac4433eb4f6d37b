import type { Effect, Named } from '../../../common/access.ts';
import { unique } from '../../../common/collections.ts';
import type { JsonObject } from '../../../common/json.ts';
import { listInWords } from '../../../common/words.ts';
import { leavesOf } from '../api/paths.ts';
import {
  isAuthentication,
  isCounter,
  isFilter,
  isIpList,
  isPlainFilter,
  OIDC,
  policyType,
} from '../api/policy-types.ts';
import { isSummary } from '../diff/hidden-fields.ts';
import { calledInWords, listKey } from '../model.ts';
import type { PolicyTransition, Side } from './transitions.ts';

// What a change does through the policies around it, or through what reads do not show.

/** The headers and parameters that a policy's variables read, in lower case, and the body if one reads that. */
function partsNamed(policy: JsonObject): string[] {
  return leavesOf(policy).flatMap(({ path, value }) => {
    const field = String(path.at(-1));
    if (field === 'type' && value === 'BODY') return ['the body'];
    return field === 'headerName' || field === 'paramName' ? [String(value).toLowerCase()] : [];
  });
}

/** The parts of a request that an authentication policy removes or sets for those after it. */
function partsRewritten(policy: JsonObject): string[] {
  if (!isAuthentication(policy.type)) return [];
  const { clearAuth, addUserToHeader, userHeaderName, disableUserinfoHeader, userinfoHeaderName } = policy;
  return [
    ...(clearAuth ? ['authorization', ...partsNamed({ ...policy, policyCondition: undefined })] : []),
    ...(addUserToHeader ? [userHeaderName] : []),
    ...(policy.type === OIDC && !disableUserinfoHeader ? [userinfoHeaderName ?? 'UserInfo'] : []),
  ].map((name) => String(name).toLowerCase());
}

export function rewritesRequests({ policy, pipeline }: Side): boolean {
  return pipeline === 'request' && (!isFilter(policy.type) || partsRewritten(policy).length > 0);
}

/** Whether a policy may decide otherwise once an authentication has named the caller and rewritten these parts. */
function dependsOn({ policy, endpoint }: Side, parts: string[]): boolean {
  const leaves = leavesOf({ ...policy, description: undefined, errorMessageList: undefined });
  const isUser = ({ path, value }: (typeof leaves)[number]): boolean =>
    (path.at(-1) === 'contextValue' || /[$#]\{/.test(String(value))) && /user|credential|auth/i.test(String(value));
  if (leaves.some(isUser)) return true;
  if (parts.length === 0) return false;
  const isUnseen = leaves.some(({ value }) => /[$#]\{|^\((hidden|concealed)\)$/.test(String(value)));
  if (!isFilter(policy.type) || isUnseen || (endpoint !== undefined && isSummary(policy))) return true;
  const read = [
    ...partsNamed(policy),
    ...(isAuthentication(policy.type) ? ['authorization'] : []),
    ...(isIpList(policy.type) ? ['x-forwarded-for'] : []),
  ];
  return read.some((part) => parts.includes(part));
}

/** A request passes its proxy's list, then its endpoint's. */
function mayRunAfter(later: Side, first: Side): boolean {
  if (first.endpoint && later.endpoint && first.endpoint !== later.endpoint)
    return [first, later].some(({ endpoint }) => endpoint?.startsWith('ALL '));
  if (listKey(later) === listKey(first)) return (later.position ?? Infinity) > (first.position ?? 0);
  return later.pipeline === first.pipeline ? !first.endpoint : later.pipeline === 'response';
}

function typesInWords(sides: Side[]): string {
  return listInWords(unique(sides.map(({ policy }) => policyType(policy.type).inWords)));
}

function arrivalCaveat(arrived: Side, all: readonly PolicyTransition[]): string | undefined {
  if (!isAuthentication(arrived.policy.type)) return undefined;
  const parts = partsRewritten(arrived.policy);
  // A policy that is new itself refused nobody before.
  const affected = all.flatMap(({ before, after }) =>
    before && after && after !== arrived && mayRunAfter(after, arrived) && dependsOn(after, parts) ? [after] : [],
  );
  return affected.length > 0 ? `changes what ${typesInWords(affected)} may read of a request` : undefined;
}

/** A script may change or answer a request before a filter sees it, and a limit counts what a later filter refuses. */
function orderCaveat(was: Side, is: Side, all: readonly PolicyTransition[]): string | undefined {
  const isAhead = (one: Side, other: Side): boolean => Number(one.position) < Number(other.position);
  const passed = all.flatMap(({ before, after }) => {
    if (!before || !after || listKey(before) !== listKey(is) || listKey(after) !== listKey(is)) return [];
    const swaps =
      after.position === undefined ? was.position !== is.position : isAhead(before, was) !== isAhead(after, is);
    return swaps && [was, is, before, after].some(({ policy }) => !isPlainFilter(policy.type)) ? [after] : [];
  });
  return passed.length > 0 ? `changes places with ${typesInWords(passed)}` : undefined;
}

/** What the new place of a changed policy does to the others. */
export function caveatOf({ before, after }: PolicyTransition, all: readonly PolicyTransition[]): string | undefined {
  if (!after) return undefined;
  return before && listKey(before) === listKey(after) ? orderCaveat(before, after, all) : arrivalCaveat(after, all);
}

/** What writing a policy does that neither state shows. */
export function sideEffectsOf(proxy: string, { named, before, after, cause }: PolicyTransition): (Named & Effect)[] {
  if (!cause) return [];
  const [called, effects] = [calledInWords(proxy, after ?? before ?? { pipeline: 'request' }), [] as Effect[]];
  const type = cause.isReplaced && before?.policy.type === after?.policy.type ? after?.policy.type : undefined;
  if (isCounter(type))
    effects.push({ access: 'widens', text: `the counters of the limit on ${called} probably start again` });
  if (isAuthentication(type)) {
    const text = `${policyType(type).inWords} on ${called} loses any settings that only the console shows`;
    effects.push({ access: 'unknown', text });
  }
  if (cause.overwritesHidden)
    effects.push({ access: 'unknown', text: `it may overwrite settings on ${called} that cannot be seen` });
  return effects.map((effect) => ({ ...named, ...effect, causes: cause.keys }));
}
