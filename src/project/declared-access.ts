import { type AccessState, nameableIn, resourcesCalled } from '../access/model.ts';
import type { Rule } from '../access/rule.ts';
import { WORDS } from '../access/sentences.ts';
import { likelySpelling, quote } from '../common/words.ts';
import type { Catalog } from '../manifest/catalog.ts';
import type { Target } from '../manifest/config.ts';
import type { Reference } from '../manifest/cursor.ts';
import type { Manifest } from '../manifest/manifests.ts';
import { providerOf } from '../providers/registry.ts';

/** Who may get in on a target, as far as its manifests tell. It needs no network. */
export function declaredAccess(target: Target, catalog: Catalog, now: number): AccessState {
  const provider = providerOf(target);
  const manifests = [...catalog.manifests.values()].filter(({ kind }) => provider.kinds.includes(kind));
  const placed = manifests.flatMap((manifest) => catalog.place<Manifest['spec']>(manifest, target) ?? []);
  return provider.declaredAccess(placed, target, { catalog, now });
}

function folded(name: string): string {
  return name
    .normalize('NFKD')
    .replace(/[\p{M}\s_-]/gu, '')
    .toLowerCase();
}

/**
 * A test or a rule that forbids a name which nobody has can never fail. Only the vendor knows all the names, so one that
 * merely resembles a manifest's gets a warning. One that differs in nothing but case, spacing or accents is an error.
 */
function checkSpelling({ name, cursor }: Reference, noun: string, known: string[]): void {
  const twin = known.find((each) => folded(each) === folded(name));
  // "Gate A" and "Lab 2" are no slips for "Gate B" and "Lab 1".
  const stem = (text: string): string => folded(text.replace(/\d+|\b\w$/g, ''));
  const likely =
    twin ??
    likelySpelling(
      name,
      known.filter((each) => stem(each) !== stem(name)),
    );
  if (likely === undefined) return;
  cursor[twin === undefined ? 'warn' : 'error'](
    `No manifest names the ${noun} ${quote(name)}.`,
    `Did you mean ${quote(likely)}?`,
  );
}

export function checkResourceName(reference: Reference, state: AccessState): void {
  if (resourcesCalled(state, reference.name).length > 0) return;
  checkSpelling(
    reference,
    WORDS[state.type].noun,
    state.resources.map(({ name }) => name),
  );
}

export function checkRuleNames({ resources, holders }: Rule, state: AccessState): void {
  const known = nameableIn(state);
  const names = ['anyone', ...known.flatMap(({ name, aliases = [] }) => [name, ...aliases])];
  for (const reference of resources) checkResourceName(reference, state);
  for (const reference of holders.filter(({ name }) => !names.includes(name)))
    checkSpelling(reference, state.type === 'door' ? 'user group' : 'policy', names);
}
