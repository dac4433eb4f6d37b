export interface Flag {
  /** As in `--base <ref>`. */
  usage: string;
  help: string;
  /** It can also be set by `GATEHOUSE_<NAME>`. */
  variable?: true;
  choices?: string[];
  /** It may be given several times, or as a list with commas. */
  list?: true;
}

export interface CommonFlags {
  dir?: string;
  config?: string;
  state?: string;
  target: string[];
  format?: 'text' | 'json' | 'markdown' | 'csv';
  now?: string;
}

export const COMMON_FLAGS: Flag[] = [
  {
    usage: '--dir <path>',
    help: 'The policy directory. Default: . if it has a gatehouse.yaml, else policies',
    variable: true,
  },
  { usage: '--config <file>', help: "A config to use in place of the directory's gatehouse.yaml", variable: true },
  {
    usage: '--state <place>',
    help: 'The ledger: a folder or a postgres:// URL. Default: .gatehouse in the directory',
    variable: true,
  },
  { usage: '--target <name>', help: 'Only this target. May be repeated', variable: true, list: true },
  {
    usage: '--format <format>',
    help: 'The form of the output. Markdown is for plan and apply, and CSV for who',
    variable: true,
    choices: ['text', 'json', 'markdown', 'csv'],
  },
  {
    usage: '--now <time>',
    help: "The calendar's time, in UTC unless it has an offset. Timers use the real clock",
    variable: true,
  },
];

export function variableOf({ usage }: Flag): string {
  return `GATEHOUSE_${/--([\w-]+)/.exec(usage)?.[1]?.replaceAll('-', '_').toUpperCase()}`;
}
