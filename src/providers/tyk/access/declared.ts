import {
  type AccessState,
  type Holder,
  type Policy,
  type Resource,
  TWO_YEARS,
  type Verdict,
} from '../../../access/model.ts';
import type { Term } from '../../../access/terms.ts';
import { groupBy, remember, unique } from '../../../common/collections.ts';
import { normalName } from '../../../common/words.ts';
import type { Placed } from '../../../manifest/catalog.ts';
import type { Target } from '../../../manifest/config.ts';
import type { Cursor } from '../../../manifest/cursor.ts';
import { withoutCategories } from '../api/directory.ts';
import { writePolicy } from '../api/wire.ts';
import { quietBodyOf } from '../manifest/compile.ts';
import type { GrantSpec, TokenPolicySpec, TykSettings } from '../manifest/schema.ts';
import { grantsApis } from '../model.ts';
import { anyoneWith, DRAFT, holdingsOf, NO_API, REPLACED, type Reach, reachAlone, resourcesOf } from './policy.ts';
import { type Rights, readRights } from './rights.ts';
import { type Installation, installationOf } from './terms.ts';

// The access that manifests give by themselves. An API goes by the name or the id that they have for it.

type Manifest = Placed<TokenPolicySpec>;

const GAP = 'keys, unmanaged policies and keyless APIs are not known, so each policy stands for its keys';

/** Any text can be an id, so this goes by its look: made by a program, chosen as one, or a name. */
function lookOf(reference: string): 'generated' | 'chosen' | 'name' {
  if (/^([0-9a-f-]{24,}|(?=.*\d)[A-Za-z0-9]{16,})$/.test(reference)) return 'generated';
  return /^(?=.*[\d_-])[a-z0-9._~-]+$/.test(reference) ? 'chosen' : 'name';
}

/** With categories on one side alone, two names still mean one API. Which name goes with an id, only Tyk knows. */
function means({ name }: Resource, asked: string): boolean | undefined {
  if (name === asked || withoutCategories(name) === asked || name === withoutCategories(asked)) return true;
  return lookOf(withoutCategories(name)) === lookOf(withoutCategories(asked)) ? false : undefined;
}

function apisOf({ spec }: Manifest): string[] {
  return (spec.access ?? []).map(({ api }) => normalName(api));
}

/** "Orders #shop" becomes "Orders" where another manifest calls it that, so that a rule sees both. */
function shortNames(manifests: Manifest[]): Map<string, string> {
  const lists = manifests.map(apisOf);
  const spellings = [...groupBy(unique(lists.flat()), withoutCategories)];
  const twins = spellings.filter(([bare, names]) => names.length === 2 && names.includes(bare));
  const same = twins.filter(([, names]) => !lists.some((list) => names.every((name) => list.includes(name))));
  return new Map(same.flatMap(([bare, names]) => names.map((name) => [name, bare] as const)));
}

function located(term: Term, { allowedUrls = [] }: GrantSpec, entry: Cursor, spec: Cursor): Term {
  if (term.id === DRAFT.id) return { ...term, source: spec.at('state') };
  if (term.id === 'versions') return { ...term, source: term.type === 'set' ? entry : entry.at('versions') };
  if (term.type !== 'requests') return term;
  const source = entry.at('allowedUrls');
  const rules = allowedUrls.map(({ url, methods }, index) => ({ pattern: url, methods, source: source.at(index) }));
  return { ...term, rules, source };
}

function verdictOn(rights: Rights, { others }: Reach, cursor: Cursor): Verdict | undefined {
  const deny = (reason: string, rule: Cursor): Verdict => ({ decision: 'deny', reason, rule });
  if (rights.stops) return deny('The state is deny, which stops every key.', cursor.at('state'));
  if (rights.replacesPolicies) return { decision: 'unknown', reason: REPLACED.doubt ?? '', rule: cursor.at('meta') };
  if (!grantsApis(rights)) return deny('The policy only sets limits: it grants no API.', cursor.at('partitions'));
  if (others) return { decision: 'unknown', reason: NO_API.doubt ?? '', rule: cursor };
  return rights.entries.length === 0 ? deny('The policy names no API, so Tyk refuses its keys.', cursor) : undefined;
}

function declare(
  placed: Manifest,
  installation: Installation,
  idOf: (api: string) => string,
): { policy: Policy; holdings: Holder['holdings'] } {
  const { spec, cursor, manifest } = placed;
  const wire = writePolicy(
    quietBodyOf(placed).policy,
    {},
    { hasDrafts: true, extraKeys: { ofPolicy: [], ofGrant: () => [] }, apiId: (api) => api, storedApiName: () => '' },
  );
  const [rights, source, apis] = [readRights(wire, true), cursor.at('access'), apisOf(placed)];
  const alone = reachAlone(rights, installation);
  const terms = [...alone.terms].map(([api, list]): [string, Term[]] => {
    const index = apis.indexOf(api);
    return [idOf(api), list.map((term) => located(term, spec.access?.[index] ?? { api }, source.at(index), cursor))];
  });
  const [reach, { kind, name }] = [{ ...alone, terms: new Map(terms) }, manifest];
  return {
    policy: {
      id: name,
      kind,
      name,
      resources: resourcesOf(reach),
      terms: rights.state === 'draft' ? [{ ...DRAFT, source: cursor.at('state') }] : [],
      source,
      verdict: verdictOn(rights, reach, cursor),
    },
    holdings: holdingsOf([{ policy: name, managed: true, source }], reach),
  };
}

export function declaredAccess(manifests: Manifest[], { settings }: Target): AccessState {
  const [installation, short] = [installationOf(settings as TykSettings, []), shortNames(manifests)];
  const idOf = (api: string): string => short.get(api) ?? api;
  // `validate` wants only the names, so the terms wait until they are asked for.
  const known = new Map<Manifest, ReturnType<typeof declare>>();
  const declared = (placed: Manifest) => remember(known, placed, () => declare(placed, installation, idOf));
  const holders = manifests.map(
    (placed): Holder => ({
      type: 'policy',
      id: placed.manifest.name,
      name: placed.manifest.name,
      aliases: [placed.displayName, placed.spec.id ?? []].flat(),
      get holdings() {
        return declared(placed).holdings;
      },
    }),
  );
  return {
    type: 'api',
    resources: unique(manifests.flatMap(apisOf).map(idOf)).map((name) => ({ type: 'api', id: name, name })),
    holders: [...holders, anyoneWith([])],
    get policies() {
      return manifests.map((placed) => declared(placed).policy);
    },
    listsAll: { resources: false, holders: false },
    gaps: [GAP],
    horizonDays: TWO_YEARS,
    means,
  };
}
