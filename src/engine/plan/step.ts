import { sameJson } from '../../common/json.ts';
import type { FieldChange } from '../../ledger/contract.ts';
import type { Comparison } from '../../providers/contract.ts';
import type { ActualIndex } from '../ownership/actual-index.ts';
import type { Match } from '../ownership/match.ts';
import { diffFields } from './fields.ts';

/** What one vendor object needs. */
export interface Step {
  readonly key: string;
  readonly action: 'create' | 'update' | 'delete' | 'adopt';
  readonly pair: Match;
  readonly comparison: Comparison;
  readonly fields: FieldChange[];
  /** The keys of the steps that must succeed first. */
  readonly needs: readonly string[];
  /** The key of the step whose object still has the name that this one wants. */
  readonly nameTakenBy?: string;
  /** For a create: the ids of the objects that have its name already, and so will not be the new one. */
  readonly namesakes?: string[];
}

/** By key. */
export type Steps = ReadonlyMap<string, Step>;

/** An adoption is only recorded. */
export function writing(steps: Iterable<Step>): Step[] {
  return [...steps].filter(({ action }) => action !== 'adopt');
}

export function pairsWritten(steps: Iterable<Step> = []): Match[] {
  return writing(steps).map(({ pair }) => pair);
}

/** Undefined for an object that is as desired, and ours already. */
export function stepFor(pair: Match, comparison: Comparison, index: ActualIndex, reassert?: boolean): Step | undefined {
  const { key, desired, actual, adopts, formerKey, writes } = pair;
  const { want, have, hidden = [] } = comparison;
  const step = { key, pair, comparison, needs: [] };
  if (!desired) return { ...step, action: 'delete', fields: diffFields(have, undefined) };
  if (!actual) {
    // In a draft the name is the id, so a successor will have the id of the object that it replaces.
    const ids = desired.scope === undefined ? index.withName(desired, desired.vendorName).map(({ id }) => id) : [];
    return {
      ...step,
      action: 'create',
      fields: diffFields(undefined, want),
      namesakes: ids.length > 0 ? ids : undefined,
    };
  }
  const differing = sameJson(have, want) ? [] : diffFields(have, want);
  const reasserted = reassert && writes === 0 && differing.length === 0 ? hidden : [];
  const fields = [...differing, ...reasserted.map((path) => ({ path, before: '(hidden)', after: '(written again)' }))];
  if (fields.length > 0) return { ...step, action: 'update', fields };
  return adopts || formerKey !== undefined ? { ...step, action: 'adopt', fields } : undefined;
}
