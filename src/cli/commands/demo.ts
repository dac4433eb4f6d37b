import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { Refusal } from '../../common/errors.ts';
import { stringifyJson } from '../../common/json.ts';
import { printable } from '../../common/words.ts';
import { openLog } from '../../daemon/log.ts';
import type { DaemonView } from '../../daemon/view.ts';
import { emptyReport, mergeReports, type Report } from '../../engine/report.ts';
import type { Revision } from '../../project/revision.ts';
import { urlOf } from '../../providers/connect.ts';
import { renderText } from '../../report/text.ts';
import { type SandboxEnv, startSandbox } from '../../sandbox/index.ts';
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
  /** The first reconcile of each target, until all have had one. They are shown as one plan. */
  let opening: Report[] | undefined = [];
  const told = new Map<string, string>();

  function isNews(subject: string, news: unknown): boolean {
    const [before, text] = [told.get(subject), stringifyJson(news)];
    told.set(subject, text);
    return text !== before;
  }

  function show(report: Report): void {
    if (report.changes.length > 0) print(io.stdout, `${renderText(report, paintFor(io.stdout, io.env))}\n`);
    printErrors({ ...report, warnings: [] }, io);
  }

  view.subscribe((event) => {
    if (event.type === 'request') return;
    if (event.type === 'source') {
      const errors = (view.source().rejection?.errors ?? []).map((message) => ({ message }));
      if (isNews('(source)', errors)) show(emptyReport({ errors }));
    } else {
      const { result, status } = event;
      // A hold or a failure comes back with every reconcile.
      const isFresh = isNews(status.name, [status.reason, status.offeredRevision]) || status.counts.applied > 0;
      if (opening) opening.push(result.report);
      else if (isFresh) show({ ...result.report, warnings: [] });
    }
    const statuses = view.ownStatuses();
    if (!opening || !view.revision() || statuses.some(({ state }) => state === 'pending')) return;
    show(mergeReports(opening));
    opening = undefined;
    const states = statuses.map(({ name, state }) => `${name} is ${state}`).join(', ') || 'There are no targets';
    print(io.stdout, [`${states}.`, '', ...hints.map(printable), '']);
  });
}

/** A directory that has been pointed at real vendors must not be applied to them with a throw-away ledger. */
async function requireSimulators({ config }: Revision, env: SandboxEnv): Promise<void> {
  for (const target of config.targets.values()) {
    const url = await urlOf(target, env);
    if (Object.values(env).includes(url)) continue;
    throw new Refusal([
      target.cursor
        .at('url')
        .problem(
          'The demo talks only to its own simulators, and this is another address.',
          'Use "gatehouse run" for real targets.',
        ),
    ]);
  }
}

export async function run(flags: DaemonFlags, io: Io): Promise<number> {
  const [sandbox, scratch] = await Promise.all([
    startSandbox({ logLimit: 0 }),
    mkdtemp(join(tmpdir(), 'gatehouse-demo-')),
  ]);
  try {
    const [directory, state, envFile] = [directoryOf(flags), join(scratch, 'state'), join(scratch, 'env')];
    const quoted = (path: string): string => `'${resolve(path).replaceAll("'", "'\\''")}'`;
    const variables = { ...sandbox.env, GATEHOUSE_DIR: quoted(directory), GATEHOUSE_STATE: quoted(state) };
    await writeFile(envFile, `${exportLines(variables).join('\n')}\n`);
    return await startDaemon({ ...flags, interval: flags.interval ?? '10s', state, worktree: true }, io, {
      // No vendor's token is passed on from the shell.
      env: { ...sandbox.env, GATEHOUSE_UI_TOKEN: io.env.GATEHOUSE_UI_TOKEN },
      log: openLog(() => {}, 'silent'),
      vet: (revision) => requireSimulators(revision, sandbox.env),
      anyPort: flags.listen === undefined,
      onStart: (view, url) => narrate(view, suggestions(directory, url, envFile, io), io),
    });
  } finally {
    await sandbox.close();
    await rm(scratch, { recursive: true, force: true });
  }
}
