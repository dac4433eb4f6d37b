/** What a change does to who may get in. */
export type Access = 'widens' | 'narrows' | 'mixed' | 'none' | 'unknown';

/** One sentence about access, such as "Lab now opens Sat 08:00-12:00". */
export interface Effect {
  access: Access;
  text: string;
  /** The objects whose changes cause it. */
  causes?: string[];
  /** With a base: it comes from healing drift, not from the change under review. */
  drift?: true;
}

export interface Named {
  kind: string;
  name: string;
}

/** The answer to "is this allowed?". */
export interface Decision {
  decision: 'allow' | 'deny' | 'unknown';
  reason: string;
  /** The rule that decided, as a path below the manifest's `spec`. */
  path?: (string | number)[];
}

/** A certain gain outranks a doubt, and a doubt beside a certain loss is still a doubt. */
export function combineAccess(parts: Iterable<Access>): Access {
  const seen = new Set(parts);
  if (seen.has('mixed') || (seen.has('widens') && seen.has('narrows'))) return 'mixed';
  return (['widens', 'unknown', 'narrows'] as const).find((access) => seen.has(access)) ?? 'none';
}

export function mayWiden(access: Access): boolean {
  return access !== 'none' && access !== 'narrows';
}

export function mayNarrow(access: Access): boolean {
  return access !== 'none' && access !== 'widens';
}
