import { type Access, combineAccess } from '../common/access.ts';
import { groupBy, remember, unique, without } from '../common/collections.ts';
import { listInWords } from '../common/words.ts';
import { compareTerms, type Difference } from './compare.ts';
import { type Grant, grantReader } from './grants.ts';
import {
  type Holder,
  type Holding,
  isIndividual,
  keyOfHolder,
  type Policy,
  type Resource,
  type Transition,
} from './model.ts';
import { wholeTeller } from './sentences.ts';
import type { Term } from './terms.ts';

// What a transition really changes for each holder, once all that it holds is counted.

export interface Impact {
  /** A group, a policy or anyone. People and keys are counted under the policy that changes for them. */
  readonly holder: Pick<Holder, 'type' | 'name' | 'people'>;
  readonly resource: Pick<Resource, 'type' | 'name'>;
  /** `none` where a policy changes for the holder, but another makes up for it. */
  readonly access: Access;
  readonly differences: readonly Difference[];
  /** The policies that change. */
  readonly through: readonly string[];
}

type Pair = readonly [before: Holder | undefined, after: Holder | undefined];

/** An individual's groups speak for themselves. */
function ownOf<Held extends Holding>(holder: Holder, held: readonly Held[] = []): readonly Held[] {
  return isIndividual(holder) ? held.filter(({ group }) => group === undefined) : held;
}

function policiesIn(holder: Holder, grant: Grant | undefined): string[] {
  return unique(ownOf(holder, grant?.routes).flatMap(({ entitlement }) => entitlement.via.map(({ policy }) => policy)));
}

/** For a resource that comes or goes although no policy lists it: it was only among those that one may reach. */
function guess(was: Grant | undefined, is: Grant | undefined, resource: string): Difference[] | undefined {
  const grant = was && is ? undefined : (is ?? was);
  if (!grant || grant.routes.some(({ entitlement }) => entitlement.terms.has(resource))) return undefined;
  if (!grant.terms.some((term) => 'doubt' in term && term.doubt)) return undefined;
  return [{ access: 'unknown', subject: 'access', words: `may ${is ? 'begin' : 'end'}, which cannot be judged` }];
}

/** Where several policies make one: those whose terms change. */
function policiesCausing(policies: readonly Policy[]): string[] {
  const all = policies.flatMap(({ resources, terms = [] }) => [
    ...terms,
    ...[...resources.values()].flatMap((each) => each.terms),
  ]);
  return unique(all.flatMap(({ causes, policy }) => (causes?.length && policy ? policy.name : [])));
}

/** The resources of what one side holds and the other does not. */
function resourcesTouched([before, after]: Pair, all: readonly Resource[]): Set<string> {
  const [had = [], has = []] = [before, after].map(
    (holder) => holder && ownOf(holder, holder.holdings).map(({ entitlement }) => entitlement),
  );
  const touched = new Set<string>();
  for (const { terms, others } of [...without(had, has), ...without(has, had)])
    for (const id of others ? all.map((resource) => resource.id) : terms.keys()) touched.add(id);
  return touched;
}

/** For a holder whose access stays as it is, where the reader of a policy's own verdict would think otherwise. */
function reassurance(
  had: string[],
  has: string[],
  changed: ReadonlySet<string>,
): Pick<Impact, 'differences' | 'through'> | undefined {
  const kept = has.filter((policy) => had.includes(policy));
  const [lost, gained, edited] = [without(had, has), without(has, had), kept.filter((policy) => changed.has(policy))];
  const say = (verb: string, through: string[], but: string, others: string[]) => {
    const words = `through ${listInWords(through)}, but ${but} through ${listInWords(others)}`;
    return through.length > 0 && others.length > 0
      ? { differences: [{ access: 'none', subject: verb, words } as const], through }
      : undefined;
  };
  return (
    say('lose', lost, 'still have it', has) ??
    say('gain', gained, 'already have it', had) ??
    say('see a change to', edited, 'keep the same access', without(kept, edited))
  );
}

/** `changed` are the names of the policies on which the transition has an effect. */
export function impactOf({ before, after }: Transition, changed: ReadonlySet<string>, now: number): Impact[] {
  const [{ grantOf }, whole] = [grantReader(now), wholeTeller(after.type, now)];
  const resources = new Map(
    [...before.resources, ...after.resources].map(({ id, type, name }) => [id, { type, name }]),
  );
  const known = new Map<readonly Term[] | undefined, Map<readonly Term[] | undefined, Difference[]>>();
  const compare = (was: readonly Term[] | undefined, is: readonly Term[] | undefined): Difference[] =>
    remember(
      remember(known, was, () => new Map()),
      is,
      () => (was && is ? compareTerms(was, is, now) : was || is ? [whole(is ?? was ?? [], !was)] : []),
    );

  const anyone = [before, after].map(({ holders }) => holders.find(({ type }) => type === 'anyone'));
  // A caller must pass all the policies of a proxy, so none makes up for another, and its terms tell which one changes.
  const isProxy = after.type === 'proxy';
  const policiesById = groupBy(isProxy ? [...before.policies, ...after.policies] : [], ({ id }) => id);

  function impactOn(pair: Pair): Impact[] {
    const holder = (pair[1] ?? pair[0]) as Holder;
    if (holder.isEnumerated || pair[0]?.holdings === pair[1]?.holdings) return [];
    return [...resourcesTouched(pair, after.resources)].flatMap((id): Impact[] => {
      // What is open to anyone is open to each holder.
      const [was, is] = ([0, 1] as const).map((side) => grantOf(pair[side], id) ?? grantOf(anyone[side], id));
      const [differences, resource] = [
        guess(was, is, id) ?? compare(was?.terms, is?.terms),
        resources.get(id) ?? { type: after.type, name: id },
      ];
      const [had, has] = [policiesIn(holder, was), policiesIn(holder, is)];
      if (differences.length === 0) {
        const note = isIndividual(holder) || isProxy ? undefined : reassurance(had, has, changed);
        return note ? [{ holder, resource, access: 'none', ...note }] : [];
      }
      const access = combineAccess(differences.map((each) => each.access));
      const routes = access === 'widens' && !was ? has : access === 'narrows' && !is ? had : unique([...has, ...had]);
      const causing = policiesCausing(policiesById.get(id) ?? []);
      const all = causing.length > 0 ? causing : routes;
      const through = all.filter((policy) => changed.has(policy));
      return [{ holder, resource, access, differences, through: through.length > 0 ? through : all }];
    });
  }

  const [was, is] = [before, after].map(({ holders }) => new Map(holders.map((each) => [keyOfHolder(each), each])));
  const pairs = unique([...(is?.keys() ?? []), ...(was?.keys() ?? [])]).map(
    (key): Pair => [was?.get(key), is?.get(key)],
  );
  const all = pairs.flatMap(impactOn);
  const collective = all.filter(({ holder }) => !isIndividual(holder));
  return [
    ...collective.map(({ holder: { type, name, people }, ...rest }) => ({ holder: { type, name, people }, ...rest })),
    ...counted(all.filter(({ holder }) => isIndividual(holder))),
  ];
}

/** Individuals become a number under each policy that changes for them, so that a plan names nobody. */
function counted(impacts: Impact[]): Impact[] {
  const entries = impacts.flatMap((impact) => {
    // Every caller of a proxy is under all its policies.
    const sets = impact.resource.type === 'proxy' ? [impact.through] : impact.through.map((policy) => [policy]);
    return sets.map((through) => ({ policy: listInWords(through), through, impact }));
  });
  return [...groupBy(entries, ({ policy, impact }) => `${policy}\t${impact.resource.name}`).values()].map((alike) => {
    const [{ policy, through, impact }] = alike as [(typeof entries)[number]];
    const all = unique(alike.flatMap((each) => each.impact.differences));
    const differences = [
      ...new Map(all.map((each) => [`${each.access} ${each.subject} ${each.words}`, each])).values(),
    ];
    const holder = { type: 'policy', name: policy, people: alike.length } as const;
    const access = combineAccess(differences.map((each) => each.access));
    return { holder, resource: impact.resource, access, differences, through };
  });
}
