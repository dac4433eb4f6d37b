import { join } from 'node:path';
import { Refusal } from '../../common/errors.ts';
import { count, printable } from '../../common/words.ts';
import { chooseTargets, type Target } from '../../manifest/config.ts';
import { type Imported, importTarget } from '../../onboarding/import.ts';
import { type Updated, updateManifests } from '../../onboarding/update/update.ts';
import { loadRevision, type Revision } from '../../project/revision.ts';
import type { CommonFlags } from '../flags.ts';
import { withServices } from '../goal.ts';
import { EXIT, type Io, networkOf, print, printJson } from '../io.ts';
import { directoryOf, loadConfigOnly, nowOf, readSnapshot } from '../workspace.ts';

interface Flags extends CommonFlags {
  out?: string;
  from?: string;
  update?: boolean;
}

function linesOf({ written, skipped, warnings }: Imported): string[] {
  const next = written.length > 0 ? ' Check them with "gatehouse plan".' : '';
  return [
    ...written.map(({ file }) => `Wrote ${file}`),
    ...skipped.map(
      ({ kind, name, scope, reason }) => `Skipped ${kind} "${name}"${scope ? ` on ${scope}` : ''}: ${reason}`,
    ),
    ...warnings.map((warning) => `Warning: ${warning}`),
    `${count(written.length, 'manifest')} written, ${skipped.length} skipped.${next}`,
  ];
}

function updateLinesOf({ written, skipped, warnings }: Updated): string[] {
  const inBrackets = (fields: readonly string[]): string => (fields.length > 0 ? ` (${fields.join(', ')})` : '');
  const next = written.length > 0 ? ' Review the edits, and check them with "gatehouse plan".' : '';
  return [
    ...written.map(({ kind, name, file, fields }) => `Updated ${kind}/${name} in ${file}${inBrackets(fields)}`),
    ...skipped.map(
      ({ kind, name, scope, fields, reason }) =>
        `Skipped ${kind}/${name}${scope ? ` on ${scope}` : ''}${inBrackets(fields)}: ${reason}`,
    ),
    ...warnings.map((warning) => `Warning: ${warning}`),
    written.length + skipped.length === 0
      ? 'Nothing differs, so no manifest was updated.'
      : `${count(written.length, 'manifest')} updated, ${skipped.length} skipped.${next}`,
  ];
}

function onlyTarget({ config }: Revision, flags: Flags): Target {
  const [target, second] = chooseTargets(config, flags.target);
  if (!target || second) throw new Refusal('import works on one target.', 'Name it with --target.');
  return target;
}

async function update(flags: Flags, io: Io): Promise<number> {
  if (flags.out !== undefined)
    throw new Refusal('--update edits manifests where they are, so it takes no --out.', 'Leave one of the two out.');
  if (flags.from !== undefined)
    throw new Refusal('--update reads the target itself, so it takes no --from.', 'Leave one of the two out.');
  const revision = await loadRevision(await readSnapshot(flags), nowOf(flags, io));
  const target = onlyTarget(revision, flags);
  const updated = await withServices(flags, io, (services) => updateManifests(services, revision, target));
  if (flags.format === 'json') printJson(io, updated);
  else print(io.stdout, updateLinesOf(updated).map(printable));
  return EXIT.done;
}

export async function run(flags: Flags, io: Io): Promise<number> {
  if (flags.update) return update(flags, io);
  const revision = await loadConfigOnly(flags, io);
  const target = onlyTarget(revision, flags);
  const directory = directoryOf(flags);
  const out = flags.out ?? join(directory, target.name);
  const imported = await importTarget(networkOf(io), revision, target, { directory, out, from: flags.from });
  if (flags.format === 'json') printJson(io, imported);
  else print(io.stdout, linesOf(imported).map(printable));
  return EXIT.done;
}
