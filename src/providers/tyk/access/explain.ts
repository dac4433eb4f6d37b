import { parseRequestLine } from '../../../access/request-line.ts';
import { count, listInWords, normalName, quote } from '../../../common/words.ts';
import type { Placed } from '../../../manifest/catalog.ts';
import type { Cursor } from '../../../manifest/cursor.ts';
import type { Explanation, Question } from '../../contract.ts';
import { withoutCategories } from '../api/directory.ts';
import type { GrantSpec, TokenPolicySpec } from '../manifest/schema.ts';
import { matchesUrlRule } from '../manifest/url-rules.ts';
import { grantsApis } from '../model.ts';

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

/** Tyk's own ids for APIs. Which name goes with one is known only at the vendor. */
const API_ID = /^[0-9a-f]{32}$/;

/** With categories on one side alone, the two names still mean one API. */
function entriesFor(asked: string, access: GrantSpec[]): GrantSpec[] {
  const exact = access.filter(({ api }) => normalName(api) === asked);
  if (exact.length > 0) return exact;
  return access.filter(({ api }) => {
    const name = normalName(api);
    return withoutCategories(name) === asked || name === withoutCategories(asked);
  });
}

function explainAccess(access: GrantSpec[], { api, request }: Question, cursor: Cursor): Explanation {
  const granted = `The policy grants ${listInWords(access.map((entry) => entry.api))}`;
  const [entry, second] = api === undefined ? access : entriesFor(normalName(api), access);
  if (second && api === undefined && request === undefined)
    return { decision: 'allow', reason: `${granted}.`, rule: cursor };
  if (second) return { decision: 'unknown', reason: `${granted}. Name the one that you mean.`, rule: cursor };
  if (!entry) {
    const mayBeGranted = access.some((each) => API_ID.test(each.api) !== API_ID.test(api ?? ''));
    return mayBeGranted
      ? { decision: 'unknown', reason: `${granted}. Only Tyk knows whether ${api} is among them.`, rule: cursor }
      : { decision: 'deny', reason: `${granted}, not ${api}.`, rule: cursor };
  }
  const here = cursor.at(access.indexOf(entry));
  const answer = explainRequest(entry, request, here);
  if (answer.decision === 'deny' || entry.versions?.length !== 0) return answer;
  const reason = `No version of ${entry.api} is allowed, which closes it if it is versioned.`;
  return { decision: 'unknown', reason, rule: here.at('versions') };
}

/** For a key that holds this policy alone. */
export function explainTokenPolicy({ spec, cursor }: Placed<TokenPolicySpec>, question: Question): Explanation {
  const { state, partitions = [], access = [] } = spec;
  if (state === 'deny')
    return { decision: 'deny', reason: 'The state is deny, which stops every key.', rule: cursor.at('state') };
  if (!grantsApis({ partitions }))
    return {
      decision: 'deny',
      reason: 'The policy only sets limits: it grants no API.',
      rule: cursor.at('partitions'),
    };
  if (access.length === 0) {
    const reason = 'The policy names no API: new Gateways refuse such a key, and old ones may admit it everywhere.';
    return { decision: 'unknown', reason, rule: cursor };
  }
  const answer = explainAccess(access, question, cursor.at('access'));
  if (answer.decision !== 'allow' || state !== 'draft') return answer;
  const reason = "The policy is a draft, and Tyk's documents disagree on whether its keys work.";
  return { decision: 'unknown', reason, rule: cursor.at('state') };
}
