import type { Decision } from '../common/access.ts';
import { quote } from '../common/words.ts';
import { decisionOf, firstObjection, judgePlace, type Place, readPlace } from './places.ts';
import type { ParameterPolicy, ToggleRule } from './policy.ts';
import { decode, type Malformed, type Parameter, readRequest } from './request.ts';
import { judgeText } from './rules.ts';
import { GOVERNED_SERVICES, type Service, type Toggle } from './services.ts';

export interface RequestDecision extends Decision {
  /** Only when allowed: the query to send on, in printable ASCII and without the `?`. */
  query?: string;
}

/** What a request asks for, and the query that asks for exactly that. */
interface Reading {
  places: Place[];
  states: Map<Toggle, boolean>;
  pairs: string[];
}

const UNGOVERNED: Service = { toggles: [], places: [] };

/** Judges a path with its query, such as `/timeservice?placeid=187`. */
export function decideRequest(policy: ParameterPolicy, uri: string): RequestDecision {
  const request = readRequest(uri);
  if ('malformed' in request) return refuse(request);
  const byService = decisionOf('service', `Service ${request.service}`, judgeText(policy.services, request.service));
  if (byService.decision !== 'allow') return byService;

  const service = GOVERNED_SERVICES.get(request.service) ?? UNGOVERNED;
  const reading = readParameters(request.service, service, request.parameters);
  if ('malformed' in reading) return refuse(reading);
  const filled = fillDefaults(policy, service, request.parameters, reading);

  const byPlace = reading.places.map((place) => judgePlace(policy.places, place));
  const byToggle = [...reading.states].flatMap(
    ([name, state]) => objectToState(name, state, policy.toggles[name]) ?? [],
  );
  const objection = firstObjection([...byPlace, ...byToggle]);
  if (objection) return objection;

  const reasons = [byService, ...byPlace].map(({ reason }) => reason);
  if (service.lists && byPlace.length === 0 && !allowsEveryPlace(policy)) {
    reasons.push('It names no place; the results may be limited, but only by a policy at the vendor.');
  }
  if (filled.length > 0) reasons.push(`Filled in: ${filled.join(', ')}.`);
  const { path } = byPlace[0] ?? byService;
  return { decision: 'allow', reason: reasons.join(' '), path, query: [...reading.pairs, ...filled].join('&') };
}

function refuse({ malformed }: Malformed): Decision {
  return { decision: 'deny', reason: `The request is invalid. ${malformed}` };
}

function allowsEveryPlace({ places }: ParameterPolicy): boolean {
  return places.ids.uniform === 'allow' && places.urlids.uniform === 'allow';
}

/** Governed parameters are written anew from what was read, so that the vendor reads the same. */
function readParameters(serviceName: string, service: Service, parameters: Parameter[]): Reading | Malformed {
  const reading: Reading = { places: [], states: new Map(), pairs: [] };
  for (const { name, value, text } of parameters) {
    const lowerName = name.toLowerCase();
    if (lowerName === 'service' && value !== serviceName) return { malformed: 'It names a second service.' };
    const toggle = service.toggles.find((candidate) => candidate === lowerName);
    if (!toggle && !service.places.includes(lowerName)) {
      reading.pairs.push(text);
      continue;
    }
    if (name !== lowerName) return { malformed: `Write ${name} in lower case.` };
    const decoded = decode(value);
    if (!decoded) return { malformed: `${name} is empty or wrongly percent-encoded.` };
    if (toggle) {
      if (reading.states.has(toggle)) return { malformed: `${name} is given more than once.` };
      if (decoded !== '0' && decoded !== '1') return { malformed: `${name} must be 0 or 1, not ${quote(decoded)}.` };
      reading.states.set(toggle, decoded === '1');
      reading.pairs.push(`${name}=${decoded}`);
    } else if (name === 'query') {
      // A search is never taken for an id, whatever it looks like.
      reading.places.push({ text: decoded });
      reading.pairs.push(`${name}=${value}`);
    } else {
      const places = decoded.split(',').map(readPlace);
      if (places.some((place) => place.text === '')) return { malformed: `${name} lists an empty place.` };
      reading.places.push(...places);
      reading.pairs.push(`${name}=${places.map(encodePlace).join(',')}`);
    }
  }
  return reading;
}

function encodePlace({ text }: Place): string {
  return encodeURIComponent(text).replaceAll('%2F', '/');
}

/** Returns the pairs to add. A default place joins the reading, because it is judged like any other. */
function fillDefaults(policy: ParameterPolicy, service: Service, given: Parameter[], reading: Reading): string[] {
  const filled: string[] = [];
  const { fills } = service;
  if (policy.defaultPlace && fills && !given.some(({ name }) => fills.unless.includes(name))) {
    reading.places.push(policy.defaultPlace);
    filled.push(`${fills.name}=${encodePlace(policy.defaultPlace)}`);
  }
  for (const toggle of service.toggles) {
    const { fill } = policy.toggles[toggle];
    if (fill !== undefined && !reading.states.has(toggle)) filled.push(`${toggle}=${Number(fill)}`);
  }
  return filled;
}

function objectToState(name: Toggle, state: boolean, { forced, fill, listed }: ToggleRule): Decision | undefined {
  if (!forced || state === fill) return undefined;
  const cause = listed ? `param-${name}` : `the default action, with no param-${name},`;
  return {
    decision: 'deny',
    reason: `${name}=${Number(state)} is denied: ${cause} forces ${name}=${Number(fill)}.`,
    path: listed ? ['parameters', `param-${name}`, 'value'] : ['default'],
  };
}
