import { remember, unique } from '../common/collections.ts';
import { admissionReader, grantReader, viaOf } from './grants.ts';
import { type AccessState, type Holder, isCalled, type Resource, type Via } from './model.ts';
import { termsInWords } from './sentences.ts';
import type { Term } from './terms.ts';

/** One holder's access to one resource. */
export interface Listed {
  readonly holder: Holder;
  readonly resource: Resource;
  readonly terms: readonly Term[];
  readonly hours: string;
  readonly limits: readonly string[];
  readonly via: readonly Via[];
  /** Asked about a time: something that cannot be read or judged may refuse the holder then. */
  readonly isUnsure?: true;
}

export interface Selection {
  readonly holders: readonly Holder[];
  readonly resources: readonly Resource[];
  /** Only those who are admitted at this time, and only their routes that are open then. */
  readonly at?: number;
}

/** The holders of that name. A policy whose keys are listed brings them along, since the grants are theirs. */
export function holdersAsked({ holders }: AccessState, name: string): Holder[] {
  const called = holders.filter((holder) => isCalled(holder, name));
  const enumerated = new Set(called.filter(({ isEnumerated }) => isEnumerated).map(({ id }) => id));
  return unique([...called, ...holders.filter(({ memberOf }) => memberOf?.some((id) => enumerated.has(id)))]);
}

export function listGrants({ holders, resources, at }: Selection, now: number): Listed[] {
  const since = Math.min(at ?? now, now);
  const [{ grantOf }, second] = [grantReader(since), Math.floor((at ?? 0) / 1000)];
  const admitted = admissionReader([second, second + 1]);
  const isOpen = ({ terms }: { terms: readonly Term[] }): boolean =>
    at === undefined || admitted(terms).possibly.length > 0;
  const words = new Map<readonly Term[], ReturnType<typeof termsInWords>>();
  const shared = new Map<Holder['holdings'], Omit<Listed, 'holder'>[]>();

  const grantsOf = (holder: Holder): Omit<Listed, 'holder'>[] =>
    resources.flatMap((resource) => {
      const grant = grantOf(holder, resource.id);
      if (!grant || !isOpen(grant)) return [];
      const { terms, routes } = grant;
      const isUnsure = (at !== undefined && admitted(terms).surely.length === 0) || undefined;
      return [
        {
          resource,
          terms,
          ...remember(words, terms, () => termsInWords(terms, now)),
          via: viaOf(routes.filter(isOpen)),
          isUnsure,
        },
      ];
    });

  return holders
    .filter(({ isEnumerated }) => !isEnumerated)
    .flatMap((holder) =>
      remember(shared, holder.holdings, () => grantsOf(holder)).map((grant) => ({ holder, ...grant })),
    );
}

/** The zone in which a time with no offset is read: that of the target's hours, if they have one. */
export function zoneOf({ policies }: AccessState): string | undefined {
  for (const { resources } of policies) {
    for (const { terms } of resources.values()) for (const term of terms) if (term.type === 'hours') return term.zone;
  }
  return undefined;
}
