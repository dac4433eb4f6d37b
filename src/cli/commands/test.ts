import { writeFile } from 'node:fs/promises';
import { describePosition } from '../../common/errors.ts';
import { printable } from '../../common/words.ts';
import { annotations } from '../../forge/annotations.ts';
import { runAccessTests, testFailures } from '../../project/access-tests.ts';
import { loadRevision } from '../../project/revision.ts';
import { renderJunit } from '../../report/junit.ts';
import type { CommonFlags } from '../flags.ts';
import { EXIT, type Io, paintFor, print, printJson } from '../io.ts';
import { nowOf, readSnapshot } from '../workspace.ts';

export async function run(flags: CommonFlags & { junit?: string }, io: Io): Promise<number> {
  const revision = await loadRevision(await readSnapshot(flags), nowOf(flags, io));
  const results = runAccessTests(revision, revision.now);
  const failures = testFailures(results);
  const [passed, failed] = [results.length - failures.length, failures.length];
  if (flags.junit !== undefined) await writeFile(flags.junit, renderJunit(results));

  const paint = paintFor(io.stdout, io.env);
  const lines = results.flatMap(({ test, title, position, failure }) =>
    failure === undefined
      ? [`${paint('green', 'ok  ')} ${printable(`${test}: ${title}`)}`]
      : [
          `${paint('red', 'FAIL')} ${printable(`${test}: ${title}`)}`,
          `     ${printable(`${describePosition(position)}: ${failure}`)}`,
        ],
  );
  if (flags.format === 'json')
    printJson(io, { passed, failed, cases: results.map(({ position, ...result }) => ({ ...result, ...position })) });
  else
    print(io.stdout, [
      ...lines,
      results.length > 0 ? `${passed} passed, ${failed} failed` : 'There is no AccessTest manifest.',
    ]);
  print(io.stderr, annotations('error', failures, io.env, process.cwd()));
  return failed > 0 ? EXIT.error : EXIT.done;
}
