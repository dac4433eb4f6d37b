import type { Effect } from '../common/access.ts';
import { groupBy, remember, sortedSet } from '../common/collections.ts';
import { listInWords } from '../common/words.ts';
import type { Difference } from './compare.ts';
import type { Impact } from './impact.ts';
import { differenceInWords, holdersInWords, WORDS } from './sentences.ts';

// Impact as sentences, with what is the same for many said once.

/** Past this many sentences that differ only in who and where, one says it for them all. */
const MOST_ALIKE = 5;

function sentence(difference: Difference, impacts: readonly Impact[], whose = ''): string {
  const { type } = (impacts[0] as Impact).resource;
  const holders = [...new Map(impacts.map(({ holder }) => [holder.name, holder])).values()];
  const who = holdersInWords(holders, type);
  const where = whose + listInWords(sortedSet(impacts.map(({ resource }) => resource.name)), 5);
  const { access, subject, words } = difference;
  if (access === 'none') return `${who} ${subject} ${where} ${words}`;
  const policies = impacts.flatMap((impact) =>
    difference.policy && impact.through.includes(difference.policy.name) ? difference.policy.name : impact.through,
  );
  const through = holders[0]?.type === 'policy' ? [] : sortedSet(policies);
  const text = differenceInWords(difference, type, who, where);
  return `${subject === undefined ? '' : `for ${who}, `}${text}${through.length > 0 ? `, through ${listInWords(through, 4)}` : ''}`;
}

export function impactInWords(impact: Impact): string {
  return impact.differences.map((difference) => sentence(difference, [impact])).join('; ');
}

export function foldImpact(all: readonly Impact[]): Effect[] {
  const alike = new Map<string, { difference: Difference; impacts: Impact[] }>();
  for (const impact of all) {
    for (const difference of impact.differences) {
      const key = [
        impact.holder.type,
        impact.resource.type,
        difference.access,
        difference.subject,
        difference.words,
      ].join('\t');
      remember(alike, key, () => ({ difference, impacts: [] })).impacts.push(impact);
    }
  }
  const lines = [...alike.values()].flatMap(({ difference, impacts }): Effect[] => {
    const byHolder = [...groupBy(impacts, ({ holder }) => holder.name).values()];
    const byResources = [
      ...groupBy(byHolder, (own) =>
        own
          .map(({ resource }) => resource.name)
          .sort()
          .join('\t'),
      ).values(),
    ];
    const { noun } = WORDS[(impacts[0] as Impact).resource.type];
    const texts =
      byResources.length > MOST_ALIKE
        ? [sentence(difference, impacts, `one ${noun} or more among `)]
        : byResources.map((holders) => sentence(difference, holders.flat()));
    return texts.map((text) => ({ access: difference.access, text }));
  });
  const reassuring = lines.filter(({ access }) => access === 'none');
  if (reassuring.length <= MOST_ALIKE) return lines;
  const rest = `${reassuring.length - MOST_ALIKE + 1} more changes are made up for by other policies`;
  return [
    ...lines.filter(({ access }) => access !== 'none'),
    ...reassuring.slice(0, MOST_ALIKE - 1),
    { access: 'none', text: rest },
  ];
}
