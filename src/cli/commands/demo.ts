import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { printable } from '../../common/words.ts';
import { openLog } from '../../daemon/log.ts';
import type { DaemonView } from '../../daemon/view.ts';
import { emptyReport, mergeReports, type Report } from '../../engine/report.ts';
import { renderText } from '../../report/text.ts';
import { startSandbox } from '../../sandbox/index.ts';
import { type Io, paintFor, print } from '../io.ts';
import { printErrors } from '../print-report.ts';
import { type DaemonFlags, startDaemon } from '../start-daemon.ts';
import { directoryOf } from '../workspace.ts';
import { exportLines } from './sandbox.ts';

function suggestions(directory: string, url: string | undefined, envFile: string, io: Io): string[] {
  if (url === undefined) return ['Run it without --once to edit the policies and watch them being applied.'];
  const command = io.env.npm_lifecycle_event ? 'npx gatehouse' : 'gatehouse';
  return [
    'Things to try:',
    `  Open the dashboard: ${url}/`,
    `  Edit ${join(directory, 'calendar.yaml')}: add "sat: 08:00-12:00" under "weekly". The doors and the API follow.`,
    `  In another shell: . ${envFile}`,
    `    ${command} explain DoorPolicy/staff`,
    `    ${command} plan`,
    `    ${command} history`,
    'Ctrl-C stops everything. The simulators keep nothing.',
  ];
}

/** Tells what the daemon does as plans for people to read, in place of its log. */
function narrate(view: DaemonView, hints: string[], io: Io): void {
  let [first, refusal]: [Report[] | undefined, string | undefined] = [[], undefined];
  const show = (report: Report): void => {
    if (report.changes.length > 0) print(io.stdout, `${renderText(report, paintFor(io.stdout, io.env))}\n`);
    printErrors({ ...report, warnings: [] }, io);
  };
  view.subscribe((event) => {
    const errors = view.source().rejection?.errors;
    if (errors?.join() !== refusal)
      printErrors(emptyReport({ errors: errors?.map((message) => ({ message })) ?? [] }), io);
    refusal = errors?.join();
    if (event.type !== 'pass') return;
    if (!first) return show({ ...event.pass.report, warnings: [] });
    first.push(event.pass.report);
    const statuses = view.ownStatuses();
    if (statuses.some(({ state }) => state === 'pending')) return;
    show(mergeReports(first));
    first = undefined;
    print(io.stdout, [
      statuses
        .map(({ name, state }) => `${name} is ${state}`)
        .join(', ')
        .concat('.'),
      '',
      ...hints.map(printable),
      '',
    ]);
  });
}

export async function run(flags: DaemonFlags, io: Io): Promise<number> {
  const [sandbox, scratch] = await Promise.all([
    startSandbox({ logLimit: 0 }),
    mkdtemp(join(tmpdir(), 'gatehouse-demo-')),
  ]);
  try {
    const [directory, state, envFile] = [directoryOf(flags), join(scratch, 'state'), join(scratch, 'env')];
    await writeFile(envFile, `${exportLines({ ...sandbox.env, GATEHOUSE_STATE: state }).join('\n')}\n`);
    // Only the simulators' variables are passed on, so that a demo cannot use a real token from the shell.
    return await startDaemon({ ...flags, interval: flags.interval ?? '10s', state, worktree: true }, io, {
      env: { ...sandbox.env },
      log: openLog(() => {}, 'silent'),
      anyPort: flags.listen === undefined,
      onStart: (view, url) => narrate(view, suggestions(directory, url, envFile, io), io),
    });
  } finally {
    await sandbox.close();
    await rm(scratch, { recursive: true, force: true });
  }
}
