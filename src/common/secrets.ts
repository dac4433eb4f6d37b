export const REDACTED = '[redacted]';

/** Shorter secrets are cut only from vendors' messages: in other output they would match ordinary words. */
const SHORTEST_IN_OUTPUT = 8;

/** Every spelling of every secret that this process has read. Rotated values stay. */
const spellings = new Set<string>();
let longestFirst: string[] = [];

export function registerSecret(secret: string): void {
  if (spellings.has(secret)) return;
  const escaped = JSON.stringify(secret).slice(1, -1);
  const bytes = Buffer.from(secret);
  spellings.add(secret).add(escaped).add(JSON.stringify(escaped).slice(1, -1));
  spellings.add(encodeURIComponent(bytes.toString())).add(bytes.toString('base64'));
  longestFirst = [...spellings].sort((left, right) => right.length - left.length);
}

/** The one place that removes secrets. Everything printed, logged, posted or stored passes through it. */
export function redact(text: string, shortest = SHORTEST_IN_OUTPUT): string {
  let clean = text;
  for (const spelling of longestFirst) {
    if (spelling.length >= shortest && clean.includes(spelling)) clean = clean.replaceAll(spelling, REDACTED);
  }
  return clean;
}

function holdsSecret(data: unknown): boolean {
  if (typeof data === 'string') return data.length >= SHORTEST_IN_OUTPUT && redact(data) !== data;
  return (
    typeof data === 'object' && data !== null && (Array.isArray(data) ? data : Object.values(data)).some(holdsSecret)
  );
}

/** Redacts every text within plain data, keeping its shape. What holds no secret is not copied. */
export function redactData<Data>(data: Data): Data {
  if (!holdsSecret(data)) return data;
  if (typeof data === 'string') return redact(data) as Data;
  if (Array.isArray(data)) return data.map(redactData) as Data;
  return Object.fromEntries(Object.entries(data as object).map(([key, value]) => [key, redactData(value)])) as Data;
}
