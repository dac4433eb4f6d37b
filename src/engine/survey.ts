import { groupBy } from '../common/collections.ts';
import { Refusal } from '../common/errors.ts';
import { sameJson } from '../common/json.ts';
import { quote } from '../common/words.ts';
import type { FieldChange } from '../ledger/contract.ts';
import type { Comparison, Desired, Estate, Provider, Remote, Study } from '../providers/contract.ts';
import { identityOfPair, keyOf } from '../providers/desired.ts';
import type { Claim } from './claims.ts';
import { diffFields } from './diff.ts';
import { type Match, matchObjects } from './match.ts';
import { indexRemotes, type RemoteIndex } from './remote-index.ts';

/** What one vendor object needs. */
export interface Step {
  key: string;
  action: 'create' | 'update' | 'delete' | 'adopt';
  pair: Match;
  comparison: Comparison;
  fields: FieldChange[];
  /** The keys of the steps that must succeed first. */
  needs: string[];
  /** The key of the step whose object still has the name that this one wants. */
  nameHeldBy?: string;
}

/** The difference between what is wanted and one reading of the vendor. */
export interface Survey {
  pairs: Match[];
  comparisons: Map<string, Comparison>;
  steps: Map<string, Step>;
  /** Objects whose manifest is gone, and that stay at the vendor. */
  released: Match[];
  /** Ledger keys that no longer stand for anything. */
  lapsed: string[];
  index: RemoteIndex;
  study: Study;
}

export interface SurveyOptions {
  reassert?: boolean;
  reverting?: boolean;
  /** Accepted writes in this run, by key. */
  writes?: Map<string, number>;
}

/** The key of the manifest's main object, which its parts and what it replaces share. */
export function groupKeyOf(pair: Match): string {
  return keyOf({ ...identityOfPair(pair), part: undefined });
}

function stepFor(pair: Match, comparison: Comparison, reassert: boolean | undefined): Step | undefined {
  const { key, desired, remote, adopts, formerKey, writes } = pair;
  const { want, have, unseen = [] } = comparison;
  const step = (action: Step['action'], fields: FieldChange[]): Step => ({
    key,
    action,
    pair,
    comparison,
    fields,
    needs: comparison.needs ?? [],
  });
  if (!desired) return step('delete', diffFields(have, undefined));
  if (!remote) return step('create', diffFields(undefined, want));
  const fields = sameJson(have, want) ? [] : diffFields(have, want);
  if (fields.length > 0) return step('update', fields);
  if (reassert && writes === 0 && unseen.length > 0)
    return step(
      'update',
      unseen.map((path) => ({ path, before: '(hidden)', after: '(written again)' })),
    );
  return adopts || formerKey !== undefined ? step('adopt', []) : undefined;
}

/** An object goes only after all that refer to it have let go, and after its successor has come. */
function orderDeletes(steps: Map<string, Step>): void {
  const uses = [...steps.values()].flatMap(({ key, comparison }) =>
    (comparison.uses ?? []).map((used) => ({ user: key, used })),
  );
  const users = groupBy(uses, ({ used }) => used);
  for (const step of steps.values()) {
    if (step.action !== 'delete') continue;
    const successor = step.pair.owned?.retired ? [keyOf(identityOfPair(step.pair))] : [];
    step.needs = [...(users.get(step.key) ?? []).map(({ user }) => user), ...successor];
  }
}

/** Where names are unique, a step may have to wait for another to give its name up. */
function orderNames(provider: Provider, steps: Map<string, Step>, index: RemoteIndex): Refusal['problems'] {
  const stepOf = new Map<Remote | undefined, Step>([...steps.values()].map((step) => [step.pair.remote, step]));
  return [...steps.values()].flatMap((step) => {
    const { desired, remote } = step.pair;
    if (!desired || !provider.hasUniqueNames(desired.type)) return [];
    const namesakes = index.withName(desired, desired.vendorName);
    const [holder] = remote && namesakes.includes(remote) ? [] : namesakes;
    const other = holder && stepOf.get(holder);
    const letsGo =
      other && !(other.pair.desired && index.withName(desired, other.pair.desired.vendorName).includes(holder));
    if (letsGo) step.nameHeldBy = other.key;
    if (!holder || letsGo) return [];
    return [
      desired.placed.cursor
        .at('displayName')
        .problem(
          `Another object already has the name ${quote(desired.vendorName)}, and names must be unique.`,
          'Choose another displayName.',
        ),
    ];
  });
}

/** Throws a Refusal with every fault that the vendor's state reveals in the manifests. */
export function survey(
  provider: Provider,
  desired: Desired[],
  claims: Map<string, Claim>,
  estate: Estate,
  options: SurveyOptions = {},
): Survey {
  const index = indexRemotes(estate.objects, provider);
  const { pairs: matched, lapsed, problems } = matchObjects(provider, desired, claims, index);
  if (problems.length > 0) throw new Refusal(problems);
  const declared = new Set(desired.map(({ key }) => key));
  const stays = (pair: Match): boolean => {
    const { keep, adopted, retired } = pair.owned ?? {};
    return (
      !pair.desired && !retired && !declared.has(groupKeyOf(pair)) && Boolean(keep || (adopted && options.reverting))
    );
  };
  const [released, pairs] = [matched.filter(stays), matched.filter((pair) => !stays(pair))];
  for (const pair of options.writes ? pairs : []) pair.writes = options.writes?.get(pair.key) ?? 0;

  const study = estate.study(pairs, problems);
  const comparisons = new Map<string, Comparison>();
  const steps = new Map<string, Step>();
  for (const pair of pairs) {
    const comparison = study.compare(pair);
    const step = stepFor(pair, comparison, options.reassert);
    comparisons.set(pair.key, comparison);
    if (step) steps.set(pair.key, step);
  }
  orderDeletes(steps);
  problems.push(...orderNames(provider, steps, index));
  if (problems.length > 0) throw new Refusal(problems);
  return { pairs, comparisons, steps, released, lapsed: [...lapsed, ...released.map(({ key }) => key)], index, study };
}
