import { own } from '../../common/json.ts';
import { count, listInWords, normalName, quote } from '../../common/words.ts';
import type { Placed } from '../../manifest/catalog.ts';
import type { Cursor } from '../../manifest/cursor.ts';
import type { Explanation, Question } from '../contract.ts';
import { parseRequestLine } from '../request-line.ts';
import { readTokenPolicy } from './compile.ts';
import { grantsApis } from './model.ts';
import type { GrantSpec, TokenPolicySpec } from './schema.ts';
import { matchesUrlRule } from './url-rules.ts';

function explainRequest({ api, allowedUrls }: GrantSpec, request: string | undefined, cursor: Cursor): Explanation {
  if (!allowedUrls) return { decision: 'allow', reason: `The whole of ${api} is open.`, rule: cursor };
  const rules = count(allowedUrls.length, 'URL rule');
  if (request === undefined)
    return { decision: 'allow', reason: `${api} is granted, limited to ${rules}.`, rule: cursor };
  const { method, path } = parseRequestLine(request);
  const index = allowedUrls.findIndex(({ url, methods }) => methods.includes(method) && matchesUrlRule(url, path));
  const rule = allowedUrls[index];
  if (!rule)
    return {
      decision: 'deny',
      reason: `${api} is limited to ${rules}, and none admits ${method} ${path}.`,
      rule: cursor.at('allowedUrls'),
    };
  return {
    decision: 'allow',
    reason: `The URL rule ${quote(rule.url)} of ${api} admits ${method} ${path}.`,
    rule: cursor.at('allowedUrls', index),
  };
}

/** For a key that holds this policy alone. */
export function explainTokenPolicy(placed: Placed<TokenPolicySpec>, { api, request }: Question): Explanation {
  const { spec, cursor } = placed;
  const { policy, cursors } = readTokenPolicy(placed);
  const apis = Object.keys(policy.access);
  if (policy.state === 'deny')
    return { decision: 'deny', reason: 'The state is deny, which stops every key.', rule: cursor.at('state') };
  if (!grantsApis(policy))
    return {
      decision: 'deny',
      reason: 'The policy only sets limits: it grants no API.',
      rule: cursor.at('partitions'),
    };
  if (apis.length === 0) {
    return {
      decision: 'unknown',
      reason: 'The policy names no API: new Gateways refuse such a key, and old ones may admit it everywhere.',
      rule: cursor,
    };
  }
  const asked = api === undefined ? (apis.length === 1 ? apis[0] : undefined) : normalName(api);
  if (asked === undefined) {
    const reason = `The policy grants ${listInWords(apis)}.${request ? ' Name the API that the request is for.' : ''}`;
    return { decision: request ? 'unknown' : 'allow', reason, rule: cursor.at('access') };
  }
  const grant = own(policy.access, asked) && spec.access?.find((entry) => normalName(entry.api) === asked);
  if (!grant)
    return {
      decision: 'deny',
      reason: `The policy grants ${listInWords(apis)}, not ${asked}.`,
      rule: cursor.at('access'),
    };
  const answer = explainRequest(grant, request, cursors.get(asked) ?? cursor);
  if (answer.decision === 'deny' || policy.state === 'active') return answer;
  return {
    decision: 'unknown',
    reason: "The policy is a draft, and Tyk's documents disagree on whether its keys work.",
    rule: cursor.at('state'),
  };
}
