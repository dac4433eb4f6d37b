import { Refusal } from '../../common/errors.ts';
import { printable } from '../../common/words.ts';
import { chooseTargets } from '../../manifest/config.ts';
import { diagnose } from '../../onboarding/doctor.ts';
import { dialFor } from '../../providers/connect.ts';
import type { CommonFlags } from '../flags.ts';
import { EXIT, type Io, networkOf, paintFor, print, printJson } from '../io.ts';
import { loadConfigOnly } from '../workspace.ts';

const COLOURS = { ok: 'green', warning: 'yellow', failed: 'red' } as const;

export async function run(flags: CommonFlags, io: Io): Promise<number> {
  const revision = await loadConfigOnly(flags, io);
  if (revision.config.targets.size === 0)
    throw new Refusal('The config has no targets, so there is nothing to check.', 'Add one under "targets".');
  const examined = await Promise.all(
    chooseTargets(revision.config, flags.target).map(async (target) => ({
      target,
      checks: await diagnose(target, dialFor(networkOf(io), revision, target)),
    })),
  );
  const checks = examined.flatMap((each) => each.checks);
  const paint = paintFor(io.stdout, io.env);
  const lines = examined.flatMap(({ target, checks: own }) => [
    paint('bold', `${target.name} (${target.type})`),
    ...own.map(
      ({ status, check, detail }) => `  ${paint(COLOURS[status], status.padEnd(7))} ${check}: ${printable(detail)}`,
    ),
  ]);
  if (flags.format === 'json') printJson(io, { checks });
  else print(io.stdout, [...lines, 'Rights to write and deploy cannot be checked without using them.']);
  return checks.some(({ status }) => status === 'failed') ? EXIT.error : EXIT.done;
}
