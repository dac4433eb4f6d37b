import { join } from 'node:path';
import { Refusal } from '../../common/errors.ts';
import { count, printable } from '../../common/words.ts';
import { chooseTargets } from '../../engine/forecast.ts';
import { importTarget } from '../../onboarding/import.ts';
import type { CommonFlags } from '../commands.ts';
import { EXIT, type Io, print, printJson } from '../io.ts';
import { directoryOf, loadConfigOnly } from '../workspace.ts';

export async function run(flags: CommonFlags & { out?: string; from?: string }, io: Io): Promise<number> {
  const visit = { revision: await loadConfigOnly(flags), env: io.env };
  const [target, second] = chooseTargets(visit, flags.target);
  if (!target || second) throw new Refusal('import works on one target.', 'Name it with --target.');
  const directory = directoryOf(flags);
  const { written, skipped } = await importTarget(visit, target, {
    directory,
    out: flags.out ?? join(directory, target.name),
    from: flags.from,
  });
  if (flags.format === 'json') printJson(io, { written, skipped });
  else {
    const lines = [
      ...written.map(({ file }) => `Wrote ${file}`),
      ...skipped.map(
        ({ kind, name, scope, reason }) => `Skipped ${kind} "${name}"${scope ? ` on ${scope}` : ''}: ${reason}`,
      ),
      `${count(written.length, 'manifest')} written, ${skipped.length} skipped.${written.length > 0 ? ' Check them with "gatehouse plan".' : ''}`,
    ];
    print(io.stdout, lines.map(printable));
  }
  return EXIT.done;
}
