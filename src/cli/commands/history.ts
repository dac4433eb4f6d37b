import { parseSince } from '../../calendar/since.ts';
import { toTheSecond } from '../../common/clock.ts';
import { normalName, printable } from '../../common/words.ts';
import type { AuditEntry } from '../../ledger/contract.ts';
import type { Paint } from '../../report/paint.ts';
import { changeLines, subjectOf } from '../../report/wording.ts';
import type { CommonFlags } from '../flags.ts';
import { EXIT, type Io, paintFor, print, printJson } from '../io.ts';
import { countOf, stateOf } from '../workspace.ts';

function linesOf(entry: AuditEntry, paint: Paint): string[] {
  const { time, target, action, result, message, commit, author, revision } = entry;
  const source = commit
    ? `${commit.slice(0, 7)} by ${printable(author ?? '')}`
    : `uncommitted revision ${revision.slice(0, 7)}`;
  return [
    `${toTheSecond(time)} ${target} ${paint('bold', `${action} ${subjectOf(entry)}`)}: ${paint(result === 'done' ? 'green' : 'red', result)} ${paint('dim', `(${source})`)}`,
    ...changeLines(entry).map(({ sign, text, nested }) => `    ${nested ? '    ' : ''}${sign} ${text}`),
    ...(message ? [`    ! ${printable(message)}`] : []),
  ];
}

export async function run(
  flags: CommonFlags & { limit?: string; since?: string },
  io: Io,
  identity: string | undefined,
): Promise<number> {
  const [, kind, name] = /^(?:([A-Z]\w+)\/)?(.+)$/.exec(normalName(identity ?? '')) ?? [];
  const query = {
    kind,
    name,
    targets: flags.target.length > 0 ? flags.target : undefined,
    since: flags.since && parseSince(flags.since, io.system.clock.now()),
    limit: countOf('--limit', flags.limit) ?? 50,
  };
  const ledger = await io.system.openLedger(stateOf(flags));
  const entries = await ledger.history(query).finally(() => ledger.close());
  if (flags.format === 'json') printJson(io, { entries });
  else
    print(
      io.stdout,
      entries.length > 0
        ? entries.flatMap((entry) => linesOf(entry, paintFor(io.stdout, io.env)))
        : ['The audit log has no such entries.'],
    );
  return EXIT.done;
}
