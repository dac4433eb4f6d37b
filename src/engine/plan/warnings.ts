import { resultInWords } from '../../access/counterexample.ts';
import { isCalled } from '../../access/model.ts';
import { count, listInWords, quote, suggest } from '../../common/words.ts';
import type { TargetRecord } from '../../ledger/contract.ts';
import type { Target } from '../../manifest/config.ts';
import { identityOf } from '../../manifest/manifests.ts';
import { namesTested } from '../../project/access-tests.ts';
import type { Revision } from '../../project/revision.ts';
import type { Liveness } from '../../providers/contract.ts';
import { identityOfPair } from '../../providers/desired.ts';
import { emptyReport, type Report } from '../report.ts';
import type { DraftFacts } from '../rollout/environments.ts';
import { backoffOf } from './backoff.ts';
import type { PlannedChange } from './changes.ts';
import type { Deploy } from './deploys.ts';
import type { Diff } from './diff.ts';

/** One sentence for all the names, or none if there are none. */
function about(names: string[], sentence: (list: string) => string): string[] {
  return names.length > 0 ? [sentence(listInWords(names))] : [];
}

export function ledgerWarnings({ inflight }: TargetRecord): string[] {
  const writes = count(inflight.length, 'write');
  return inflight.length > 0
    ? [`An earlier run stopped, or is still busy, with ${writes} under way. Applying finishes its work.`]
    : [];
}

export function diffWarnings({ pairs, comparisons, released, warnings }: Diff, changes: PlannedChange[]): string[] {
  const hiding = pairs.flatMap(({ key, desired }) => {
    const hidden = comparisons.get(key)?.hidden;
    return desired && hidden?.length ? [`${desired.vendorName} (${listInWords(hidden, 4)})`] : [];
  });
  const kept = released.filter(({ owned }) => !owned?.part).map((pair) => identityOf(identityOfPair(pair)));
  return [
    ...warnings,
    ...about(
      hiding,
      (names) => `The server hides fields of ${names}, so drift in them cannot be seen. --reassert writes them again.`,
    ),
    ...about(kept, (names) => `No longer managed, and kept at the vendor: ${names}.`),
    ...changes.flatMap((planned) => {
      const backoff = backoffOf(planned);
      return backoff ? [`${identityOf(planned.change)}: ${backoff.warning}`] : [];
    }),
  ];
}

export function draftWarnings(drafts: DraftFacts[], deploys: Deploy[]): string[] {
  const owed = new Set(deploys.filter(({ changes }) => changes.length > 0).map(({ draft }) => draft));
  const resting = drafts.filter(({ draft, pending }) => !owed.has(draft.name) && !pending);
  const [deployed, unrecorded] = [
    drafts.filter(({ draft }) => owed.has(draft.name)),
    resting.filter(({ forgotten }) => forgotten),
  ];
  const that = (some: DraftFacts[], liveness: Liveness): string[] =>
    some.filter(({ draft }) => [...draft.liveness.values()].includes(liveness)).map(({ draft }) => draft.name);
  return [
    ...about(
      that(deployed, 'unknown'),
      (names) => `This server cannot tell whether ${names} had undeployed edits. A deploy ships any that there are.`,
    ),
    ...about(
      that(unrecorded, 'unknown'),
      (names) =>
        `Neither this server nor a ledger tells whether our last write to ${names} is live. --redeploy makes sure.`,
    ),
    ...about(
      that(resting, 'stale'),
      (names) => `Somebody has undeployed edits in ${names}, so what is live there may differ from what was read.`,
    ),
  ];
}

/** Rules that do not hold as things stand, and tests that ask about a name which the vendor lacks. */
export function accessWarnings(
  target: Target,
  { catalog }: Revision,
  { resources }: Diff,
  rules: Report['rules'],
): Report {
  const troubled = rules
    .filter(({ status }) => status !== 'holds')
    .map((result) => ({
      message: resultInWords(result),
      fix: result.isMended ? 'This plan mends it.' : undefined,
      position: result.position,
    }));
  const unknown = (resources ? namesTested(target, catalog) : [])
    .filter(({ name }) => !resources?.some((resource) => isCalled(resource, name)))
    .map(({ name, cursor }) => {
      const fix = suggest(name, resources?.map((resource) => resource.name) ?? []);
      return cursor.problem(`The vendor has nothing named ${quote(name)}, so this test says nothing.`, fix);
    });
  return emptyReport({ warnings: [...troubled, ...unknown].map((problem) => ({ ...problem, target: target.name })) });
}
