import type { Decision } from '../common/access.ts';
import { quote } from '../common/words.ts';
import { type Action, ALL_IDS, type IdRange, judgeId, judgeText, type RuleList, type Verdict } from './rules.ts';

/** The rules for one of the two forms of a place. */
export interface PlaceForm<Value> extends RuleList<Value> {
  /** Set when every place gets the same action, so that this form of a place need not be known. */
  uniform: Action | undefined;
}

export interface PlaceRules {
  ids: PlaceForm<IdRange>;
  urlids: PlaceForm<string>;
  urlidOf: Map<number, string>;
  idOf: Map<string, number>;
}

/** A place as a request names it. Coordinates, airports, searches and odd spellings have neither form. */
export interface Place {
  text: string;
  id?: number;
  urlid?: string;
}

// No leading zero, sign or dot segment: the vendor might read those as another place than we do.
const ID = /^[1-9]\d{0,9}$/;
const URLID = /^(?:[a-z][\w.'()-]*)?(?:\/[a-z\d][\w.'()-]*)+$/i;
const LONGEST_URLID = 200;

export function readPlace(text: string): Place {
  if (ID.test(text) && Number(text) <= ALL_IDS.to) return { text, id: Number(text) };
  if (text.length > LONGEST_URLID || !URLID.test(text)) return { text };
  const urlid = text.toLowerCase();
  return { text: urlid, urlid };
}

export function decisionOf(parameter: string, subject: string, { action, rule }: Verdict): Decision {
  const outcome = `${subject} is ${action === 'allow' ? 'allowed' : 'denied'}`;
  if (rule < 0) {
    const reason = `${outcome} by the default action: no ${parameter} rule matches.`;
    return { decision: action, reason, path: ['default'] };
  }
  const path = ['parameters', parameter, 'rules', rule];
  return { decision: action, reason: `${outcome} by ${parameter} rule ${rule + 1}.`, path };
}

function judgeUnknownForm(parameter: string, subject: string, form: PlaceForm<unknown>, fix: string): Decision {
  if (form.uniform === undefined) {
    const reason = `${subject} cannot be checked against ${parameter}. ${fix}`;
    return { decision: 'unknown', reason, path: ['parameters', parameter] };
  }
  const reason = `${subject} is ${form.uniform === 'allow' ? 'allowed: every' : 'denied: no'} place passes ${parameter}.`;
  return { decision: form.uniform, reason, path: form.rules.length > 0 ? ['parameters', parameter] : ['default'] };
}

/** A place must pass in both its forms, whichever one the request gave. */
export function judgePlace(rules: PlaceRules, place: Place): Decision {
  const id = place.id ?? (place.urlid === undefined ? undefined : rules.idOf.get(place.urlid));
  const urlid = place.urlid ?? (place.id === undefined ? undefined : rules.urlidOf.get(place.id));
  const subject = `Place ${id && urlid ? `${id} (${urlid})` : (id ?? urlid ?? quote(place.text))}`;
  const fix = id || urlid ? 'Pair its two forms in `locations`.' : 'Name it by its number or its text id.';
  const byId =
    id === undefined
      ? judgeUnknownForm('location-id', subject, rules.ids, fix)
      : decisionOf('location-id', subject, judgeId(rules.ids, id));
  const byUrlid =
    urlid === undefined
      ? judgeUnknownForm('location-urlid', subject, rules.urlids, fix)
      : decisionOf('location-urlid', subject, judgeText(rules.urlids, urlid));
  const [given, other] = place.urlid === undefined ? [byId, byUrlid] : [byUrlid, byId];
  return firstObjection([given, other]) ?? given;
}

/** A denial outranks a doubt. */
export function firstObjection(decisions: Decision[]): Decision | undefined {
  return (
    decisions.find(({ decision }) => decision === 'deny') ?? decisions.find(({ decision }) => decision !== 'allow')
  );
}
