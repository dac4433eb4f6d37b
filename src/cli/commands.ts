import type { Flag } from './flags.ts';
import type { Io } from './io.ts';

// Every command and flag, as data: the parser, `--help` and the reference in the docs are all made from it.

export interface Command {
  usage: string;
  help: string;
  flags: Flag[];
  example: string;
  /** Loaded on demand, so that a quick command does not pay for a large one. */
  load(): Promise<{ run(flags: never, io: Io, argument: string | undefined): Promise<number> }>;
}

const base: Flag = {
  usage: '--base <ref>',
  help: 'What this commit declared counts as ours too, so removals need no ledger',
};
const consent: Flag[] = [
  { usage: '--allow-deletes <count>', help: 'Let up to this many deletes on a target past the mass-delete guard' },
  { usage: '--redeploy', help: "Deploy drafts even if that ships other people's edits" },
  { usage: '--reassert', help: 'Write again the fields that the vendor hides' },
  { usage: '--skip-gates', help: 'Do not wait for other targets, soaks, probes or change windows. It is audited' },
  { usage: '--urgent', help: 'Let the changes that only take access away pass every gate and pause. It is audited' },
];
const listen: Flag = {
  usage: '--listen <address>',
  help: 'Where to serve the routes. Default: 127.0.0.1:8080',
  variable: true,
};
const interval: Flag = {
  usage: '--interval <duration>',
  help: 'How often to look for drift. Default: 60s',
  variable: true,
};
const once: Flag = { usage: '--once', help: 'Reconcile once and exit' };

export const COMMANDS: Command[] = [
  {
    usage: 'init [directory]',
    help: 'Start a policy directory that works with the sandbox',
    flags: [{ usage: '--bare', help: 'Write only gatehouse.yaml, for an import' }],
    example: 'gatehouse init policies',
    load: () => import('./commands/init.ts'),
  },
  {
    usage: 'validate',
    help: 'Check all that needs no network and no credentials',
    flags: [],
    example: 'gatehouse validate --dir policies',
    load: () => import('./commands/validate.ts'),
  },
  {
    usage: 'test',
    help: 'Run the AccessTest manifests, and check the AccessRules against the manifests',
    flags: [
      { usage: '--live', help: 'Check the rules against the vendors instead' },
      { usage: '--junit <file>', help: 'Also write a JUnit report' },
    ],
    example: 'gatehouse test --junit report.xml',
    load: () => import('./commands/test.ts'),
  },
  {
    usage: 'explain <kind/name>',
    help: 'Say whether something is allowed, and why. With no question, draw the week',
    flags: [
      { usage: '--at <time>', help: "The time to ask about. With no offset it is read in the policy's zone" },
      { usage: '--door <name>', help: 'The door, for a DoorPolicy' },
      { usage: '--api <name>', help: 'The API, for a TokenPolicy' },
      { usage: '--request <line>', help: 'A request such as "GET /orders"' },
    ],
    example: 'gatehouse explain DoorPolicy/staff --door Lab --at 2027-01-04T09:00',
    load: () => import('./commands/explain.ts'),
  },
  {
    usage: 'who',
    help: 'List who may get in, as the vendors have it. It writes nothing',
    flags: [
      { usage: '--door <name>', help: 'Only this door' },
      { usage: '--api <name>', help: 'Only this Tyk API' },
      { usage: '--proxy <name>', help: 'Only this Apinizer proxy' },
      { usage: '--holder <name>', help: 'Only this person, group, key, credential or policy' },
      { usage: '--at <time>', help: "Only those admitted then. With no offset it is read in the target's zone" },
      { usage: '--planned', help: 'Answer for the state after an apply' },
    ],
    example: 'gatehouse who --door Lab --at 2027-01-09T03:00',
    load: () => import('./commands/who.ts'),
  },
  {
    usage: 'plan',
    help: 'Show what an apply would change, and who would gain access. It writes nothing',
    flags: [
      base,
      { usage: '--out <file>', help: 'Save the plan for "apply FILE"' },
      { usage: '--detailed-exitcode', help: 'Exit with 2 when changes are pending' },
      {
        usage: '--fail-on <what>',
        help: 'Exit with 3 on such a change. Widening includes mixed and unknown',
        choices: ['widening', 'delete'],
        list: true,
      },
      { usage: '--comment', help: "Put the plan in the pull request's comment, on GitHub or GitLab" },
      ...consent,
    ],
    example: 'gatehouse plan --base origin/main --fail-on widening',
    load: () => import('./commands/plan.ts'),
  },
  {
    usage: 'apply [planfile]',
    help: 'Plan, confirm, apply and deploy',
    flags: [
      { usage: '-y, --yes', help: 'Do not ask. Needed without a terminal, unless a saved plan is given' },
      base,
      ...consent,
    ],
    example: 'gatehouse apply --yes',
    load: () => import('./commands/apply.ts'),
  },
  {
    usage: 'run',
    help: 'Run the daemon: apply each new commit, and heal drift',
    flags: [
      interval,
      listen,
      { usage: '--repo <url>', help: 'Clone and poll this repository. --dir is then a path inside it', variable: true },
      { usage: '--branch <name>', help: "The branch of --repo. Default: the remote's own default", variable: true },
      { usage: '--poll <duration>', help: 'How often to fetch --repo. Default: 10s', variable: true },
      {
        usage: '--verify-signatures <file>',
        help: 'Take only commits signed by the SSH keys in this file',
        variable: true,
      },
      { usage: '--worktree', help: "Take a checkout's uncommitted edits too", variable: true },
      { usage: '--observe', help: 'Report drift and write nothing', variable: true },
      {
        usage: '--log-level <level>',
        help: 'The least that is logged. Default: info',
        variable: true,
        choices: ['debug', 'info', 'warn', 'error'],
      },
      once,
    ],
    example: 'gatehouse run --repo git@git.example.com:platform/access.git --state /var/lib/gatehouse',
    load: () => import('./commands/run.ts'),
  },
  {
    usage: 'status',
    help: "Show each target's state, revision, holds and pauses, from the ledger",
    flags: [],
    example: 'gatehouse status --state /var/lib/gatehouse',
    load: () => import('./commands/status.ts'),
  },
  {
    usage: 'pause [kind/name]',
    help: 'Write nothing to a target or to one object for a while, so that a fix in the console stays',
    flags: [
      { usage: '--for <duration>', help: 'When it ends by itself. Required' },
      { usage: '--reason <text>', help: 'Why, for the status and the audit log. Required' },
    ],
    example: 'gatehouse pause --target hq DoorPolicy/staff --for 2h --reason "Lost badge"',
    load: () => import('./commands/pause.ts'),
  },
  {
    usage: 'resume [kind/name]',
    help: "End an object's pause, or all of a target's",
    flags: [],
    example: 'gatehouse resume --target hq',
    load: () => import('./commands/resume.ts'),
  },
  {
    usage: 'import',
    help: 'Write manifests for what is at a target',
    flags: [
      {
        usage: '--out <directory>',
        help: "Where to write. Default: a folder with the target's name in the policy directory",
      },
      { usage: '--from <path>', help: 'Read Tyk policy JSON from this file or folder, not from the target' },
      { usage: '--update', help: 'Write what differs at the target into the existing manifests, and make no new ones' },
    ],
    example: 'gatehouse import --target hq --out policies/hq',
    load: () => import('./commands/import.ts'),
  },
  {
    usage: 'doctor',
    help: "Check each target's address, certificate, token and read rights",
    flags: [],
    example: 'gatehouse doctor --target hq',
    load: () => import('./commands/doctor.ts'),
  },
  {
    usage: 'history [kind/name]',
    help: 'Show the audit log, newest first',
    flags: [
      { usage: '--limit <count>', help: 'The most entries to show. Default: 50' },
      { usage: '--since <time>', help: 'Only entries since this time, or within this duration' },
    ],
    example: 'gatehouse history DoorSchedule/office --since 30d',
    load: () => import('./commands/history.ts'),
  },
  {
    usage: 'migrate-state',
    help: 'Copy the file ledger into PostgreSQL',
    flags: [{ usage: '--to <url>', help: 'The postgres:// URL. The password may come from PGPASSWORD' }],
    example: 'gatehouse migrate-state --state /var/lib/gatehouse --to postgres://gatehouse@db/gatehouse',
    load: () => import('./commands/migrate-state.ts'),
  },
  {
    usage: 'sandbox',
    help: 'Serve simulators of the vendors, and print the variables that lead to them',
    flags: [
      { usage: '--host <address>', help: 'The address to listen on. Default: 127.0.0.1' },
      { usage: '--port <port>', help: 'The first of four ports; 0 takes any. Default: 9400' },
      { usage: '--latency <ms>', help: 'Delay each reply' },
      {
        usage: '--switch <vendor.name=value>',
        help: 'Choose another reading of something that the vendor leaves open',
        list: true,
      },
    ],
    example: 'gatehouse sandbox --switch apinizer.namelessReads=true',
    load: () => import('./commands/sandbox.ts'),
  },
  {
    usage: 'demo',
    help: 'Run the simulators and the daemon together, on the policy directory as you edit it',
    flags: [interval, listen, once],
    example: 'gatehouse demo',
    load: () => import('./commands/demo.ts'),
  },
];
