import { join } from 'node:path';
import { Refusal } from '../../common/errors.ts';
import { count, printable } from '../../common/words.ts';
import { chooseTargets } from '../../manifest/config.ts';
import { type Imported, importTarget } from '../../onboarding/import.ts';
import type { CommonFlags } from '../flags.ts';
import { EXIT, type Io, networkOf, print, printJson } from '../io.ts';
import { directoryOf, loadConfigOnly } from '../workspace.ts';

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

export async function run(flags: CommonFlags & { out?: string; from?: string }, io: Io): Promise<number> {
  const revision = await loadConfigOnly(flags, io);
  const [target, second] = chooseTargets(revision.config, flags.target);
  if (!target || second) throw new Refusal('import works on one target.', 'Name it with --target.');
  const directory = directoryOf(flags);
  const out = flags.out ?? join(directory, target.name);
  const imported = await importTarget(networkOf(io), revision, target, { directory, out, from: flags.from });
  if (flags.format === 'json') printJson(io, imported);
  else print(io.stdout, linesOf(imported).map(printable));
  return EXIT.done;
}
