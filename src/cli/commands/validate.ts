import { Refusal } from '../../common/errors.ts';
import { count } from '../../common/words.ts';
import { emptyReport } from '../../engine/report.ts';
import { readRevision } from '../../project/revision.ts';
import { toJsonReport } from '../../report/json.ts';
import { problemLines } from '../../report/text.ts';
import type { CommonFlags } from '../flags.ts';
import { EXIT, type Io, paintFor, print, printJson } from '../io.ts';
import { printErrors } from '../print-report.ts';
import { nowOf, readSnapshot } from '../workspace.ts';

/** A missing directory is a verdict like any other, so that the output keeps its form. */
async function check(flags: CommonFlags, io: Io): ReturnType<typeof readRevision> {
  try {
    return await readRevision(await readSnapshot(flags), nowOf(flags, io));
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return { errors: error.problems };
  }
}

export async function run(flags: CommonFlags, io: Io): Promise<number> {
  const { revision, errors } = await check(flags, io);
  const [warnings, manifests] = [revision?.warnings ?? [], revision?.catalog.manifests.size ?? 0];
  const valid = errors.length === 0;
  if (flags.format === 'json') {
    const report = toJsonReport(emptyReport({ warnings, errors }));
    printJson(io, { valid, manifests, warnings: report.warnings, errors: report.errors });
  } else {
    print(io.stdout, problemLines('warning', warnings, paintFor(io.stdout, io.env)));
  }
  printErrors({ errors, warnings }, io);
  if (flags.format !== 'json')
    print(
      io.stdout,
      valid ? `Valid: ${count(manifests, 'manifest')}.\n` : `Not valid: ${count(errors.length, 'error')}.\n`,
    );
  return valid ? EXIT.done : EXIT.error;
}
