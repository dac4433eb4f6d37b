import { Refusal } from '../../common/errors.ts';
import { count } from '../../common/words.ts';
import { moveLedger } from '../../ledger/migrate.ts';
import type { CommonFlags } from '../flags.ts';
import { EXIT, type Io, print, printJson } from '../io.ts';
import { stateOf } from '../workspace.ts';

export async function run(flags: CommonFlags & { to?: string }, io: Io): Promise<number> {
  if (flags.to === undefined)
    throw new Refusal('migrate-state needs a destination.', 'Give it --to postgres://USER@HOST/DATABASE.');
  const moved = await moveLedger(stateOf(flags), flags.to);
  const parts = [
    count(moved.records, 'target'),
    count(moved.objects, 'object'),
    count(moved.auditEntries, 'audit entry', 'audit entries'),
    count(moved.revisions, 'revision'),
  ];
  if (flags.format === 'json') printJson(io, moved);
  else print(io.stdout, `Copied ${parts.join(', ')}. The folder is unchanged; from now on pass the URL as --state.\n`);
  return EXIT.done;
}
