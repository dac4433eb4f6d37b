import { EVERY_ADDRESS, parseSpan, subtractSpans } from '../../../access/addresses.ts';
import { todayIn } from '../../../access/hours.ts';
import type { RequestLine } from '../../../access/request-line.ts';
import type { AddressTerm, HoursTerm, OpaqueTerm, Qualifier, Term } from '../../../access/terms.ts';
import { isZone } from '../../../calendar/zone.ts';
import { canonicalJson, digestOf, isBlank, type Json, type JsonObject } from '../../../common/json.ts';
import type { Cursor } from '../../../manifest/cursor.ts';
import {
  ALLOW_LIST,
  BLOCK_LIST,
  isCounter,
  isFilter,
  isIpList,
  onlyRewrites,
  policyType,
} from '../api/policy-types.ts';
import { readRules } from '../api/time-rules.ts';
import { listKey, TIME_RESTRICTION } from '../model.ts';
import { limitTerms } from './limits.ts';
import { admittedHours, hasOnlyKnownFields, zoneOf } from './semantics.ts';
import type { Side } from './transitions.ts';

// One policy of a proxy as terms of the access model.

export interface Setting {
  /** Tells the policy from the others of its proxy. */
  id: string;
  now: number;
  /** The same policy on the other side of a change. */
  other?: JsonObject;
  /** It may have settings that only the console shows. */
  isForeign?: boolean;
  /** Some policy of the proxy rewrites requests, so two others may not see the same headers. */
  seesOwnRequest?: boolean;
  /** For manifests alone: the lines that say where it applies. */
  sources?: { endpoint: Cursor; condition: Cursor };
}

type Base = Pick<Term, 'id' | 'subject' | 'only'>;

function isCallTo(endpoint: string, { method, path }: RequestLine): boolean {
  const [wanted, template = ''] = endpoint.split(' ');
  const [segments, given] = [template.split('/'), path.split('/')];
  const fits =
    segments.length === given.length &&
    segments.every((segment, index) => /^\{.*\}$/.test(segment) || segment === given[index]);
  return fits && (wanted === method || wanted === 'ALL');
}

export function baseOf(side: Side, { id, seesOwnRequest, sources }: Setting): Base {
  const { endpoint, pipeline, policy } = side;
  const only: Qualifier[] = [];
  if (endpoint) {
    const includes = (request: RequestLine): boolean => isCallTo(endpoint, request);
    only.push({ id: `endpoint ${endpoint}`, words: `to ${endpoint}`, includes, source: sources?.endpoint });
  }
  if (policy.policyCondition !== undefined) {
    const condition = `condition ${digestOf(policy.policyCondition)} ${seesOwnRequest ? id : ''}`;
    only.push({ id: condition, words: 'where its condition holds', source: sources?.condition });
  }
  if (pipeline !== 'request') only.push({ id: pipeline, words: `in the ${pipeline} pipeline`, includes: () => true });
  return { id: `${id} ${listKey(side)} ${policy.type}`, subject: policyType(policy.type).inWords, only };
}

function hoursTerm(base: Base, policy: JsonObject, now: number): HoursTerm | undefined {
  const zone = zoneOf(policy);
  if (!hasOnlyKnownFields(policy) || !isZone(zone)) return undefined;
  const { week, dates } = readRules(policy.restrictionList);
  // Only one-off dates depend on today's date, and the first use of a zone is slow.
  const timetable = admittedHours(policy, dates.some(({ once }) => once !== undefined) ? todayIn(zone, now) : 0);
  const digest = JSON.stringify([policy.actionType, zone, week, dates]);
  return timetable && { ...base, type: 'hours', timetable, zone, digest };
}

/** Where a list takes the caller's address from. */
export function addressSource(variable?: Json): string {
  return canonicalJson(variable);
}

/** Undefined for a list that is hidden, or has an entry in a form that we do not read. */
export function addressTerm(
  base: Base,
  list: Json | undefined,
  blocks: boolean,
  basis: string,
): AddressTerm | undefined {
  if (!Array.isArray(list)) return undefined;
  const entries = list.map(String);
  const spans = entries.map(parseSpan).filter((span) => span !== undefined);
  if (spans.length < entries.length) return undefined;
  const unlisted = subtractSpans(EVERY_ADDRESS, spans);
  const admits = blocks ? unlisted : subtractSpans(EVERY_ADDRESS, unlisted);
  return { ...base, type: 'addresses', basis, entries, admits };
}

function listTerm(base: Base, policy: JsonObject, { id, isForeign, seesOwnRequest }: Setting): AddressTerm | undefined {
  if (!hasOnlyKnownFields(policy) || !isBlank(policy.ipGroupIdList)) return undefined;
  // Somebody else's allow list may also admit by country or group, so what it seems to refuse must hide no change.
  const standsAlone = seesOwnRequest || (isForeign && policy.type === ALLOW_LIST);
  const basis = standsAlone ? `list ${id}` : addressSource(policy.targetVariableForIP);
  return addressTerm(base, policy.ipList, policy.type === BLOCK_LIST, basis);
}

/** Why it is not known whether the policy lets a caller in at all. A filter that some calls pass leaves no doubt. */
function doubtAbout({ policy, pipeline }: Side): string | undefined {
  const { type, messageCountForInterval: most } = policy;
  if (pipeline === 'error' || onlyRewrites(type)) return undefined;
  const mayShutOut = !isFilter(type) || type === TIME_RESTRICTION || (isCounter(type) && Number(most) <= 0);
  return mayShutOut ? `What ${policyType(type).inWords} decides is not known.` : undefined;
}

function opaqueTerm(base: Base, side: Side): OpaqueTerm {
  const digest = digestOf({ ...side.policy, description: undefined });
  const onlyRefuses = isFilter(side.policy.type);
  return { ...base, type: 'opaque', digest, settings: digest, onlyRefuses, doubt: doubtAbout(side) };
}

/** The first term is the policy's own, and any others are those of single callers. */
export function termsOf(side: Side, setting: Setting): Term[] {
  const [{ policy }, base] = [side, baseOf(side, setting)];
  const limits = isCounter(policy.type) ? limitTerms(base, policy, setting.other) : [];
  if (limits.length > 0) return limits;
  const hours = policy.type === TIME_RESTRICTION ? hoursTerm(base, policy, setting.now) : undefined;
  const list = isIpList(policy.type) ? listTerm(base, policy, setting) : undefined;
  return [hours ?? list ?? opaqueTerm(base, side)];
}
