import { type Reply, textOfReply, type Vendor } from './exchange.ts';

export const FAULT_KINDS = [
  'lostReply',
  'reset',
  'rateLimit',
  'rateLimitWithRetryAfter',
  'errorBefore',
  'errorAfter',
  'html',
  'cutOffJson',
  'wrongShape',
] as const;

export type FaultKind = (typeof FAULT_KINDS)[number];

export interface Faults {
  seed: number;
  /** The share of requests that go wrong, from 0 to 1. */
  rate: number;
  kinds?: readonly FaultKind[];
  /** 0 unless set, so that a long fault run does not sleep. */
  retryAfterSeconds?: number;
}

/** What the client gets: a reply, or a connection that closes without one. */
export type Outcome = Reply | 'drop';

/** A fault either stands in for the vendor, or spoils the reply to a request that has taken effect. */
export interface Fault {
  kind: FaultKind;
  instead?: Outcome;
  spoil?: (reply: Reply) => Outcome;
}

/** Draws a fault, or none, for each request. The sequence restarts when the settings or their seed are replaced. */
export function faultSource(vendor: Vendor): (faults: Faults | undefined) => Fault | undefined {
  let current: { faults: Faults; seed: number; random: () => number } | undefined;
  return (faults) => {
    if (!faults) return undefined;
    if (current?.faults !== faults || current.seed !== faults.seed) {
      current = { faults, seed: faults.seed, random: seededRandom(faults.seed) };
    }
    const { random } = current;
    const kinds = faults.kinds ?? FAULT_KINDS;
    const kind = random() < faults.rate ? kinds[Math.floor(random() * kinds.length)] : undefined;
    return kind && { kind, ...effectOf(kind, vendor, faults, random()) };
  };
}

function effectOf(kind: FaultKind, vendor: Vendor, faults: Faults, chance: number): Omit<Fault, 'kind'> {
  const pick = <Item>(...items: Item[]): Item => items[Math.floor(chance * items.length)] as Item;
  const failure = (status: number, message: string): Reply => ({ status, body: vendor.errorBody(status, message) });
  const serverError = failure(pick(500, 502, 503, 504), 'Simulated server fault');
  const tooMany = failure(429, 'Simulated rate limit');
  switch (kind) {
    case 'lostReply':
      return { spoil: () => 'drop' };
    case 'reset':
      return { instead: 'drop' };
    case 'rateLimit':
      return { instead: tooMany };
    case 'rateLimitWithRetryAfter':
      return { instead: { ...tooMany, headers: { 'retry-after': String(faults.retryAfterSeconds ?? 0) } } };
    case 'errorBefore':
      return { instead: serverError };
    case 'errorAfter':
      return { spoil: () => serverError };
    case 'html':
      return pick<Omit<Fault, 'kind'>>({ instead: page(200, 'Sign in') }, { spoil: () => page(502, 'Bad Gateway') });
    case 'cutOffJson':
      return { spoil: (reply) => ({ status: reply.status, text: cutOff(textOfReply(reply), chance) }) };
    case 'wrongShape':
      // Never `[]`: from Tyk's Gateway that is a valid listing, and no client could tell the lie.
      return { spoil: () => ({ status: 200, body: pick({}, [42], 'ok', { ready: true }, vendor.misshapenBody) }) };
  }
}

function page(status: number, title: string): Reply {
  const text = `<!doctype html><html><head><title>${title}</title></head><body><h1>${title}</h1></body></html>`;
  return { status, text, headers: { 'content-type': 'text/html' } };
}

function cutOff(text: string, share: number): string {
  return text.slice(0, Math.max(1, Math.floor(text.length * share)));
}

/** A counter put through a bit mixer, so that neighbouring seeds give unrelated runs. */
function seededRandom(seed: number): () => number {
  let counter = mix(seed);
  return () => {
    counter = (counter + 0x9e3779b9) | 0;
    return mix(counter) / 2 ** 32;
  };
}

function mix(value: number): number {
  const once = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return (twice ^ (twice >>> 16)) >>> 0;
}
