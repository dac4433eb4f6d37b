import type { Access, Effect } from '../../../common/access.ts';
import { without } from '../../../common/collections.ts';
import { own, sameJson } from '../../../common/json.ts';
import { count, listInWords } from '../../../common/words.ts';
import {
  type Grant,
  grantsApis,
  hasOwnLimits,
  type Limits,
  parsePeriod,
  type TokenPolicy,
  type UrlRule,
} from '../model.ts';
import { judgeLimits } from './judge-limits.ts';

// What a change to one policy means for a key that holds it alone.

function when(condition: boolean, access: Access, text: string): Effect[] {
  return condition ? [{ access, text }] : [];
}

function judgeUrlRules(api: string, before: UrlRule[], after: UrlRule[]): Effect[] {
  if (before.length === 0)
    return when(after.length > 0, 'narrows', `${api} is now limited to ${count(after.length, 'URL rule')}`);
  if (after.length === 0)
    return [{ access: 'widens', text: `${api} is no longer limited to ${count(before.length, 'URL rule')}` }];
  const calls = (rules: UrlRule[]): string[] =>
    rules.flatMap(({ url, methods }) => methods.map((method) => `${method} ${url}`));
  const [added, removed] = [without(calls(after), calls(before)), without(calls(before), calls(after))];
  // Whether one pattern covers another cannot be told from their text.
  const methodOf = (call: string): string => call.split(' ')[0] ?? '';
  const rewritten = (all: string[], others: string[]): string[] =>
    all.filter((call) => others.map(methodOf).includes(methodOf(call)));
  const [from, to] = [rewritten(removed, added), rewritten(added, removed)];
  const [gained, lost] = [without(added, to), without(removed, from)];
  return [
    ...when(gained.length > 0, 'widens', `${api} now allows ${listInWords(gained)}`),
    ...when(lost.length > 0, 'narrows', `${api} no longer allows ${listInWords(lost)}`),
    ...when(
      to.length > 0,
      'unknown',
      `${api} allows ${listInWords(to)} in place of ${listInWords(from)}; patterns cannot be compared`,
    ),
  ];
}

function judgeGrant(api: string, before: Grant, after: Grant): Effect[] {
  const [added, removed] = [without(after.versions, before.versions), without(before.versions, after.versions)];
  return [
    ...when(added.length > 0, 'widens', `${api} now allows version ${listInWords(added)}`),
    ...when(removed.length > 0, 'narrows', `${api} no longer allows version ${listInWords(removed)}`),
    ...judgeUrlRules(api, before.allowedUrls, after.allowedUrls),
  ];
}

/** The policy's own limits, as far as its partitions let them count. */
function sharedLimits({ partitions, rateLimit, quota, throttle, smoothing }: TokenPolicy): Limits {
  const sets = (part: string): boolean =>
    partitions.length === 0 || partitions.includes('perApi') || partitions.includes(part);
  return { ...(sets('rateLimit') ? { rateLimit, throttle, smoothing } : {}), ...(sets('quota') ? { quota } : {}) };
}

function judgeOwnLimits(api: string, before: TokenPolicy, after: TokenPolicy): Effect[] {
  const [was, is] = [before.access[api] as Grant, after.access[api] as Grant];
  if (!hasOwnLimits(was) && !hasOwnLimits(is)) return [];
  const [from, to] = [hasOwnLimits(was) ? was : sharedLimits(before), hasOwnLimits(is) ? is : sharedLimits(after)];
  // Even a lower limit of its own leaves more of the shared one for the others.
  const leaves =
    !hasOwnLimits(was) &&
    [from.rateLimit, from.quota].some((limit) => typeof limit === 'object') &&
    Object.values(before.access).some((other) => other !== was && !hasOwnLimits(other));
  return [
    ...judgeLimits(` on ${api}`, from, to),
    ...when(leaves, 'widens', `calls to ${api} no longer count against the limits of the other APIs`),
  ];
}

function judgeApis(before: TokenPolicy, after: TokenPolicy): Effect[] {
  const granted = (policy: TokenPolicy): string[] => (grantsApis(policy) ? Object.keys(policy.access) : []);
  const [added, removed] = [without(granted(after), granted(before)), without(granted(before), granted(after))];
  const kept = Object.entries(after.access).flatMap(([api, grant]) => {
    const was = own(before.access, api);
    if (!was) return [];
    return [
      ...(grantsApis(before) && grantsApis(after) ? judgeGrant(api, was, grant) : []),
      ...judgeOwnLimits(api, before, after),
      ...when(!sameJson(was.extra, grant.extra), 'unknown', `other settings of ${api} change`),
    ];
  });
  const relisted = !sameJson(Object.keys(before.access).sort(), Object.keys(after.access).sort());
  return [
    ...when(added.length > 0, 'widens', `keys may now call ${listInWords(added)}`),
    ...when(removed.length > 0, 'narrows', `keys may no longer call ${listInWords(removed)}`),
    ...when(
      relisted && Object.keys(after.access).length === 0,
      'unknown',
      'no API is left, which old Gateways may take as every API',
    ),
    ...when(relisted && !grantsApis(after), 'unknown', 'its limits now apply to other APIs'),
    ...kept,
  ];
}

const OPENNESS = { deny: 0, draft: 1, active: 2 };

function judgeUpdate(before: TokenPolicy, after: TokenPolicy): Effect[] {
  const opened = OPENNESS[after.state] > OPENNESS[before.state];
  const state = when(
    before.state !== after.state,
    opened ? 'widens' : 'narrows',
    `the state goes from ${before.state} to ${after.state}`,
  );
  if (after.state === 'deny') return state;
  // Nothing got through before, so nothing else that changes can narrow it.
  if (before.state === 'deny')
    return [...state, ...when(grantsSomething(after), 'widens', `keys may now call ${apisInWords(after)}`)];
  const life = ({ keyExpiresIn }: TokenPolicy): number | bigint => parsePeriod(keyExpiresIn ?? 0) || Infinity;
  const lifeText = after.keyExpiresIn ? `new keys last ${after.keyExpiresIn}` : 'new keys never expire';
  return [
    ...state,
    ...judgeApis(before, after),
    ...judgeLimits('', sharedLimits(before), sharedLimits(after)),
    ...when(life(before) !== life(after), life(after) > life(before) ? 'widens' : 'narrows', lifeText),
    ...when(
      before.hmac !== after.hmac,
      after.hmac ? 'narrows' : 'widens',
      `requests ${after.hmac ? 'must now' : 'need no longer'} be signed`,
    ),
    ...when(
      !sameJson(before.partitions, after.partitions),
      'unknown',
      "its partitions change, and so how it combines with a key's other policies",
    ),
    ...when(!sameJson(before.extra, after.extra), 'unknown', 'fields in extra change, which cannot be judged'),
  ];
}

function apisInWords({ access }: TokenPolicy): string {
  const named = Object.entries(access).map(([api, { allowedUrls }]) =>
    allowedUrls.length > 0 ? `${api} (${count(allowedUrls.length, 'URL rule')})` : api,
  );
  return listInWords(named);
}

function grantsSomething(policy: TokenPolicy): boolean {
  return grantsApis(policy) && Object.keys(policy.access).length > 0;
}

export function judgeTokenPolicy(before: TokenPolicy | undefined, after: TokenPolicy | undefined): Effect[] {
  if (before && after) return judgeUpdate(before, after);
  if (after) {
    if (after.state === 'deny') return [];
    if (!grantsSomething(after))
      return [
        { access: 'unknown', text: "a new policy that grants no API, and sets limits for a key's other policies" },
      ];
    return [{ access: 'widens', text: `a new policy whose keys may call ${apisInWords(after)}` }];
  }
  if (!before) return [];
  if (before.state === 'deny')
    return [{ access: 'widens', text: 'keys that it stopped work again if they hold another policy' }];
  if (!grantsSomething(before))
    return [{ access: 'unknown', text: 'its limits no longer apply to the keys that hold it' }];
  return [{ access: 'narrows', text: `its keys may no longer call ${apisInWords(before)}` }];
}
