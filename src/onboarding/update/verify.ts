import { groupBy, without } from '../../common/collections.ts';
import { describeProblem, type Problem, Refusal } from '../../common/errors.ts';
import { sameJson } from '../../common/json.ts';
import { goalOf } from '../../engine/goal.ts';
import type { Plan } from '../../engine/plan/plan.ts';
import type { Step } from '../../engine/plan/step.ts';
import { preview } from '../../engine/preview.ts';
import type { Services } from '../../engine/services.ts';
import type { Target } from '../../manifest/config.ts';
import { identityOf } from '../../manifest/manifests.ts';
import { type Revision, readRevision } from '../../project/revision.ts';
import { identityOfPair } from '../../providers/desired.ts';
import { type SourceFile, sourceFile } from '../../source/snapshot.ts';
import { editBytes } from '../edit/file-bytes.ts';
import { cannotSay, type Proposal } from './propose.ts';

// The edited files go through the very checks that `plan` will make, before any is written.

/** A revision with these proposals in it, and its plan. */
export interface Outcome {
  readonly accepted: readonly Proposal[];
  readonly revision: Revision;
  readonly plan: Plan;
}

/** Why proposals will not do, by the identity of the manifest in which that shows. */
type Faults = Map<string | undefined, string>;

function editedFiles({ snapshot }: Revision, proposals: readonly Proposal[]): Map<string, SourceFile> {
  const edits = proposals.flatMap((proposal) => proposal.edits);
  const byPath = groupBy(
    edits.map(({ manifest: { origin }, splices }) => ({ origin, splices })),
    ({ origin }) => origin.path,
  );
  const files = new Map(snapshot.files);
  for (const [path, inFile] of byPath) {
    const file = files.get(path) as SourceFile;
    files.set(path, { ...file, ...sourceFile(editBytes(file.bytes, inFile)) });
  }
  return files;
}

/** A position would be one in text that is never written, so only the manifest is named. */
function faultsAmong(problems: readonly Problem[], revision: Revision | undefined): Faults {
  const manifests = [...(revision?.catalog.manifests.values() ?? [])];
  const faults = problems.map(({ position, message }): [string | undefined, string] => {
    const manifest = manifests.find(({ origin: { file, firstLine, text } }) => {
      const line = position?.file === file ? position.line - firstLine : -1;
      return line >= 0 && line < text.trimEnd().split('\n').length;
    });
    const identity = manifest && identityOf(manifest);
    return [identity, `Written in, it would make ${identity ?? 'a manifest'} invalid: ${describeProblem({ message })}`];
  });
  return new Map(faults.reverse());
}

/** What was edited must need no write, and all else must need the same as before. */
function faultsIn(plan: Plan, original: Plan, proposals: readonly Proposal[]): Faults {
  const edited = new Set(proposals.map(({ manifest }) => identityOf(manifest)));
  // A reference reads otherwise once its object is renamed, so only the paths are compared.
  const pathsOf = (step: Step | undefined): string[] => step?.fields.map(({ path }) => path) ?? [];
  const faults = [...plan.diff.steps.values()].flatMap((step): [string, string][] => {
    const identity = identityOf(identityOfPair(step.pair));
    if (step.action === 'adopt') return [];
    if (edited.has(identity)) return [[identity, cannotSay(pathsOf(step))]];
    const before = original.diff.steps.get(step.key);
    const isAsBefore = before?.action === step.action && sameJson(pathsOf(before), pathsOf(step));
    return isAsBefore ? [] : [[identity, `Written in, it would change what ${identity} gets.`]];
  });
  return new Map(faults);
}

async function tryOut(services: Services, start: Outcome, accepted: readonly Proposal[]): Promise<Outcome | Faults> {
  const { snapshot, now, cache } = start.revision;
  const files = editedFiles(start.revision, accepted);
  const { revision, errors } = await readRevision({ ...snapshot, files }, now, cache);
  if (!revision || errors.length > 0) return faultsAmong(errors, revision);
  const target = revision.config.targets.get(start.plan.target.name) as Target;
  const { plan, report } = await preview(services, goalOf(revision), target);
  if (!plan) {
    // Anything but a fault in a manifest, such as an outage, is no verdict on the edits.
    const faults = faultsAmong(report.errors, revision);
    if (faults.has(undefined)) throw new Refusal([...report.errors]);
    return faults;
  }
  const faults = faultsIn(plan, start.plan, accepted);
  return faults.size > 0 ? faults : { accepted, revision, plan };
}

/** New positions in one draft hold only together. */
function bundlesOf(proposals: readonly Proposal[]): Proposal[][] {
  const isMove = ({ edits }: Proposal): boolean => edits.some(({ fields }) => fields.includes('order'));
  return [...groupBy(proposals, (each) => (isMove(each) ? each.drifts[0]?.desired.scope : each)).values()];
}

/** Accepts as many proposals as hold together, and gives the others back with their reasons. */
export async function verify(
  services: Services,
  start: Outcome,
  proposals: readonly Proposal[],
): Promise<{ outcome: Outcome; refused: Proposal[] }> {
  const refused: Proposal[] = [];

  async function extend(outcome: Outcome, pending: readonly Proposal[]): Promise<Outcome> {
    if (pending.length === 0) return outcome;
    const faults = await tryOut(services, start, [...outcome.accepted, ...pending]);
    if (!(faults instanceof Map)) return faults;
    const faultOf = ({ manifest }: Proposal): string | undefined => faults.get(identityOf(manifest));
    const [blamed, bundles] = [pending.filter(faultOf), bundlesOf(pending)];
    if (blamed.length === 0 && bundles.length > 1) {
      // The fault shows in a manifest that was not edited. Halving finds the edit behind it.
      const half = bundles.length >> 1;
      return extend(await extend(outcome, bundles.slice(0, half).flat()), bundles.slice(half).flat());
    }
    const dropped = blamed.length > 0 ? blamed : pending;
    refused.push(...dropped.map((each) => ({ ...each, reason: faultOf(each) ?? [...faults.values()][0] })));
    return extend(outcome, without(pending, dropped));
  }

  return { outcome: await extend(start, proposals), refused };
}
