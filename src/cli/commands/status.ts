import { toTheSecond } from '../../common/clock.ts';
import { unique } from '../../common/collections.ts';
import { listInWords, printable } from '../../common/words.ts';
import type { StoredStatus, StoredStatuses } from '../../daemon/status/peers.ts';
import { pauseInWords } from '../../engine/rollout/pauses.ts';
import { type Summary, summaryOf } from '../../engine/summary.ts';
import { chooseTargets } from '../../manifest/config.ts';
import { addressOf } from '../../providers/connect.ts';
import type { Paint } from '../../report/paint.ts';
import type { CommonFlags } from '../flags.ts';
import { withServices } from '../goal.ts';
import { EXIT, type Io, paintFor, print, printJson } from '../io.ts';
import { loadConfigOnly } from '../workspace.ts';

type Row = Summary & { name: string; type: string; lastRunAt?: string };

/** A daemon knows what the record does not, such as a closed gate or a vendor that is down, until somebody applies more. */
function withDaemons(summary: Summary, told: StoredStatus | undefined): Summary & Pick<Row, 'lastRunAt'> {
  if (!told || told.revision?.id !== summary.revision?.id || told.verifiedAt !== summary.verifiedAt) return summary;
  const holds = unique([...told.outstanding.flatMap(({ hold }) => hold ?? []), ...summary.holds]);
  const [blocker] = told.blockers ?? [];
  if (blocker && summary.state === 'converged')
    return { ...summary, state: 'waiting', reason: blocker.reason, lastRunAt: told.lastRunAt };
  const isTrouble = told.state === 'failed' || told.state === 'waiting' || (told.state === 'held' && holds.length > 0);
  const { state, reason } =
    isTrouble && summary.pauses.length === 0 ? (told as Pick<Summary, 'state' | 'reason'>) : summary;
  return { ...summary, state, reason, holds, lastRunAt: told.lastRunAt };
}

function linesOf(row: Row, paint: Paint): string[] {
  const { name, state, reason, revision, verifiedAt, urgent, holds, pauses, pendingDeploys, lastRunAt } = row;
  const deploys = pendingDeploys.map(({ draft, environment }) => `${draft} to ${environment}`);
  const details = [
    revision &&
      `Revision ${(revision.commit ?? revision.id).slice(0, 7)}${verifiedAt ? `, verified ${toTheSecond(verifiedAt)}` : ''}`,
    lastRunAt && `Last reconciled by a daemon ${toTheSecond(lastRunAt)}`,
    ...unique([...(pauses.length > 0 ? pauses.map(pauseInWords) : [reason]), ...holds]),
    urgent.length > 0 && `Enforced urgently: ${listInWords(urgent, 10)}`,
    deploys.length > 0 && `To deploy: ${listInWords(deploys, 10)}`,
  ];
  const colour = state === 'converged' ? 'green' : state === 'failed' || state === 'reverted' ? 'red' : 'yellow';
  return [
    `${paint('bold', printable(name))}: ${paint(colour, state)}`,
    ...details.flatMap((line) => (line ? `  ${printable(line)}` : [])),
  ];
}

export async function run(flags: CommonFlags, io: Io): Promise<number> {
  const { id, config } = await loadConfigOnly(flags, io);
  const targets = await withServices(flags, io, async ({ ledger, clock, env }) => {
    const told = (await ledger.statuses()) as unknown as StoredStatuses;
    const rows = chooseTargets(config, flags.target).map(async (target): Promise<Row> => {
      const { name, type } = target;
      const record = await ledger.read(name, await addressOf(target, config, env));
      return { name, type, ...withDaemons(summaryOf(record, id, clock.now()), told.get(name)) };
    });
    return Promise.all(rows);
  });
  if (flags.format === 'json') printJson(io, { targets });
  else
    print(
      io.stdout,
      targets.flatMap((row) => linesOf(row, paintFor(io.stdout, io.env))),
    );
  return EXIT.done;
}
