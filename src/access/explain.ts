import { isOpen, type Timetable } from '../calendar/timetable.ts';
import { localTimeInWords } from '../calendar/zone.ts';
import { count, listInWords, normalName, quote } from '../common/words.ts';
import type { Cursor } from '../manifest/cursor.ts';
import { momentOf, type Question } from './explain-hours.ts';
import { atMost } from './hours.ts';
import { type AccessState, isCalled, type Policy, type Resource, type Verdict } from './model.ts';
import { parseRequestLine } from './request-line.ts';
import { WORDS } from './sentences.ts';
import { type HoursTerm, type Qualifier, type RequestsTerm, type Term, termsOfType } from './terms.ts';

// Whether one policy, as its manifest has it, lets one holder in, and which line says so.

export interface Explanation extends Verdict {
  /** When the policy admits, if the answer depends on the time. */
  readonly hours?: { timetable: Timetable; zone: string };
}

function explainHours(term: HoursTerm, question: Question, rule: Cursor): Verdict {
  const time = momentOf(question, term.zone);
  const [surely, possibly] = [isOpen(term.timetable, time), isOpen(atMost(term), time)];
  if (possibly && !surely)
    return {
      decision: 'unknown',
      reason: `On ${localTimeInWords(time)} it is not known, because ${term.doubt?.words}.`,
      rule,
    };
  const fallback = { reason: `It ${surely ? 'admits' : 'refuses'} on ${localTimeInWords(time)}.`, rule };
  return { decision: surely ? 'allow' : 'deny', ...(term.explain?.(time) ?? fallback) };
}

function explainRequest(
  { rules, matches, source }: RequestsTerm,
  resource: string,
  { request }: Question,
  rule: Cursor,
): Verdict {
  const limited = `limited to ${count(rules.length, 'URL rule')}`;
  if (request === undefined) return { decision: 'allow', reason: `${resource} is granted, ${limited}.`, rule };
  const { method, path } = parseRequestLine(request);
  const answers = rules
    .filter(({ methods }) => methods.includes(method))
    .map((each) => ({ ...each, fits: matches(each.pattern, path) }));
  const found = answers.find(({ fits }) => fits) ?? answers.find(({ fits }) => fits === undefined);
  if (!found)
    return {
      decision: 'deny',
      reason: `${resource} is ${limited}, and none admits ${method} ${path}.`,
      rule: source ?? rule,
    };
  const subject = `URL rule ${quote(found.pattern)} of ${resource} admits ${method} ${path}`;
  const reason = found.fits ? `The ${subject}.` : `Only the vendor knows whether the ${subject}.`;
  return { decision: found.fits ? 'allow' : 'unknown', reason, rule: found.source ?? rule };
}

/** The qualifier that keeps the term from applying to the request. */
function missedBy({ request }: Question, { only }: Term): Qualifier | undefined {
  return request === undefined
    ? undefined
    : only?.find(({ includes }) => includes?.(parseRequestLine(request)) === false);
}

/** Undefined for a term that has no say in whether a single call gets in. */
function explainTerm(term: Term, resource: string, question: Question, fallback: Cursor): Verdict | undefined {
  const rule = term.source ?? fallback;
  const missed = missedBy(question, term);
  if (missed)
    return { decision: 'allow', reason: `The policy applies only ${missed.words}.`, rule: missed.source ?? rule };
  if (term.type === 'opaque')
    return term.doubt === undefined ? undefined : { decision: 'unknown', reason: term.doubt, rule };
  if (term.type === 'requests') return explainRequest(term, resource, question, fallback);
  if (term.type !== 'hours') return undefined;
  const verdict = explainHours(term, question, rule);
  const condition = term.only?.find(({ includes }) => !includes);
  if (verdict.decision !== 'deny' || !condition) return verdict;
  return {
    decision: 'unknown',
    reason: `${verdict.reason} But the policy applies only ${condition.words}.`,
    rule: condition.source ?? rule,
  };
}

/** A refusal outranks a doubt, and a doubt an admission. */
function explainTerms(terms: readonly Term[], resource: string, question: Question, fallback: Cursor): Explanation {
  // A set, such as that of an API's versions, is written where the resource is granted.
  const rule = termsOfType(terms, 'set')[0]?.source ?? fallback;
  const verdicts = terms.flatMap((term) => explainTerm(term, resource, question, rule) ?? []);
  const open: Verdict = { decision: 'allow', reason: `The whole of ${resource} is open.`, rule };
  const verdict = (['deny', 'unknown', 'allow'] as const)
    .map((wanted) => verdicts.find(({ decision }) => decision === wanted))
    .find(Boolean);
  const [hours] = termsOfType(terms, 'hours').filter(
    (term) => (!term.doubt || term.explain) && !missedBy(question, term),
  );
  return {
    ...(verdict ?? open),
    hours: hours && { timetable: hours.doubt ? atMost(hours) : hours.timetable, zone: hours.zone },
  };
}

/** `source` is the manifest's place, for answers that no line decides. */
export function explainPolicy(policy: Policy, state: AccessState, question: Question, source: Cursor): Explanation {
  const { verdict, others, terms: own = [], source: rule = source } = policy;
  if (verdict) return verdict;
  const { means = isCalled, type } = state;
  const listed = state.resources.filter(({ id }) => policy.resources.has(id));
  const on = ({ id, name }: Pick<Resource, 'id' | 'name'>, asked = question): Explanation =>
    explainTerms([...(policy.resources.get(id)?.terms ?? others ?? []), ...own], name, asked, rule);
  const named = question.door ?? question.api;
  const grants = `The policy grants ${listInWords(listed.map(({ name }) => name))}`;
  const name = normalName(named ?? '');
  const exact = listed.filter((resource) => resource.name === name);
  const [match, rival] =
    named === undefined ? listed : exact.length > 0 ? exact : listed.filter((each) => means(each, name));

  // A door policy has the same hours on all its doors, so which one is meant does not matter.
  if (rival && type !== 'door') {
    const isVague = named === undefined && question.request === undefined;
    if (!isVague) return { decision: 'unknown', reason: `${grants}. Name the one that you mean.`, rule };
    const general = explainTerms(own, '', question, rule);
    return general.decision === 'allow' ? { ...general, reason: `${grants}.` } : general;
  }
  if (match || named === undefined || others) return on(match ?? { id: name, name });
  const maybe = listed.find((resource) => means(resource, name) === undefined);
  if (!maybe) return { decision: 'deny', reason: `${grants}, not ${name}.`, rule };
  const ifSo = on(maybe, { ...question, request: undefined });
  const reason = `${grants}. Only the vendor knows whether the ${WORDS[type].noun} ${name} is among them.`;
  return ifSo.decision === 'deny' ? ifSo : { decision: 'unknown', reason, rule };
}
