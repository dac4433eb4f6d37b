import type { Effect, Named } from '../common/access.ts';
import { groupBy, remember, unique, without } from '../common/collections.ts';
import { listInWords } from '../common/words.ts';
import { compareTerms, type Difference } from './compare.ts';
import { grantReader } from './grants.ts';
import type { Policy, Transition } from './model.ts';
import { differenceInWords, WORDS, wholeTeller } from './sentences.ts';
import { appliesToAll, type Term } from './terms.ts';

// What a transition does to each policy, taken alone. That is the cautious view: it holds for a holder with nothing else.

/** An effect on one policy. */
export interface PolicyEffect extends Named, Effect {
  readonly causes: string[];
  /** The ids of the resources that it concerns. None for an effect that the grants do not show. */
  readonly resources: readonly string[];
}

interface Located {
  readonly difference: Difference;
  readonly holders: string;
  readonly resource?: string;
}

/** Many policies share a schedule, so equal hours are compared once. Their causes are still each policy's own. */
function termComparer(now: number): (before: readonly Term[], after: readonly Term[]) => Difference[] {
  const known = new Map<string, Difference[]>();
  return (before, after) => {
    const [was, is] = [before[0], after[0]];
    const isPlain = before.length + after.length === 2 && was?.type === 'hours' && is?.type === 'hours';
    if (!isPlain || !appliesToAll(was) || !appliesToAll(is)) return compareTerms(before, after, now);
    const causes = (was.causes ?? is.causes) && unique([...(is.causes ?? []), ...(was.causes ?? [])]);
    const differences = remember(known, `${was.digest}\t${is.digest}`, () => compareTerms(before, after, now));
    return differences.map((each) => ({ ...each, causes, policy: is.policy }));
  };
}

export function judgePolicies({ before, after, sideEffects }: Transition, now: number): PolicyEffect[] {
  const { type } = after;
  const [{ admits }, compare, whole] = [grantReader(now), termComparer(now), wholeTeller(type, now)];
  const names = new Map([...before.resources, ...after.resources].map(({ id, name }) => [id, name]));
  const inWords = (groups: readonly string[] = []): string => listInWords(groups.toSorted()) || WORDS[type].itsHolders;

  /** What is reached only in doubt is no sure gain, nor a sure loss. */
  function othersWhole(terms: readonly Term[], isGain: boolean): Difference {
    const doubtful = terms.find((term) => term.type === 'opaque' && term.doubt !== undefined);
    if (!doubtful) return whole(terms, isGain);
    const words = `${isGain ? 'now applies' : 'no longer applies'}, and its effect cannot be judged`;
    return { access: 'unknown', subject: doubtful.subject, words };
  }

  function compareOthers({ others: was }: Policy, { others: is, resources }: Policy): Difference[] {
    if (was && is) return compare(was, is);
    if (is) return [othersWhole(is, true)];
    // A policy that is left with nothing has not gained, whatever it reached.
    return was ? [resources.size === 0 ? whole(was, false) : othersWhole(was, false)] : [];
  }

  /** All that the policy reaches, for holders that gain or lose it whole. */
  function everything(policy: Policy, isGain: boolean, holders: string): Located[] {
    const reached = [...policy.resources].filter(([, { terms }]) => admits(terms));
    const listed = reached.map(([resource, { terms }]) => ({ difference: whole(terms, isGain), holders, resource }));
    return policy.others ? [...listed, { difference: othersWhole(policy.others, isGain), holders }] : listed;
  }

  function edit(was: Policy, is: Policy): Located[] {
    const [had, has] = [was.groups ?? [], is.groups ?? []];
    const [joined, left, holders] = [without(has, had), without(had, has), WORDS[type].itsHolders];
    const byResource = unique([...is.resources.keys(), ...was.resources.keys()]).flatMap((resource) => {
      const [old, fresh] = [was.resources.get(resource), is.resources.get(resource)];
      const only = fresh ?? old;
      const differences =
        old && fresh
          ? compare(old.terms, fresh.terms)
          : only
            ? [{ ...whole(only.terms, !old), causes: only.causes }]
            : [];
      return differences.map((difference) => ({ difference, holders, resource }));
    });
    return [
      ...byResource,
      ...compare(was.terms ?? [], is.terms ?? []).map((difference) => ({ difference, holders })),
      ...compareOthers(was, is).map((difference) => ({ difference, holders })),
      ...(joined.length > 0 ? everything(is, true, inWords(joined)) : []),
      ...(left.length > 0 ? everything(was, false, inWords(left)) : []),
    ];
  }

  function effectsOf(was: Policy | undefined, is: Policy | undefined): PolicyEffect[] {
    const policy = is ?? was;
    if (!policy || was === is) return [];
    const located = was && is ? edit(was, is) : everything(policy, policy === is, inWords(policy.groups));
    const sentenceOf = ({ difference, holders, resource }: Located): string =>
      [
        difference.access,
        difference.subject,
        difference.words,
        difference.policy?.name,
        holders,
        resource === undefined,
      ].join('\t');
    return [...groupBy(located, sentenceOf).values()].map((alike) => {
      const [{ difference, holders }] = alike as [Located];
      const resources = alike.flatMap(({ resource }) => resource ?? []);
      const text = differenceInWords(
        difference,
        type,
        holders,
        listInWords(resources.map((id) => names.get(id) ?? id).sort()),
      );
      const causes = unique(alike.flatMap((each) => each.difference.causes ?? policy.causes ?? []));
      const { kind, name } = difference.policy ?? policy;
      return { kind, name, access: difference.access, text, causes, resources };
    });
  }

  const [was, is] = [before, after].map(({ policies }) => new Map(policies.map((policy) => [policy.id, policy]))) as [
    Map<string, Policy>,
    Map<string, Policy>,
  ];
  return [
    ...unique([...was.keys(), ...is.keys()]).flatMap((id) => effectsOf(was.get(id), is.get(id))),
    ...sideEffects.map((effect) => ({ ...effect, causes: effect.causes ?? [], resources: [] })),
  ];
}
