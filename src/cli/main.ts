import { CommanderError, Option, Command as Parser } from 'commander';
import { problemsOf, Refusal } from '../common/errors.ts';
import { quote, suggest } from '../common/words.ts';
import { emptyReport } from '../engine/report.ts';
import { VERSION } from '../generated/version.ts';
import { COMMANDS } from './commands.ts';
import { COMMON_FLAGS, type CommonFlags, type Flag, variableOf } from './flags.ts';
import { EXIT, type Io, print } from './io.ts';
import { printReport } from './print-report.ts';

type Values = Record<string, string | string[] | boolean | undefined>;

function optionFor(flag: Flag): Option {
  const extras = [flag.choices?.join(', '), flag.variable && `variable: ${variableOf(flag)}`].filter(Boolean);
  const option = new Option(flag.usage, `${flag.help}${extras.length > 0 ? ` (${extras.join('; ')})` : ''}`);
  return flag.list
    ? option.argParser((value, earlier: string | undefined) => (earlier ? `${earlier},${value}` : value))
    : option;
}

/** An empty variable is not set, and one that says "false" is false. */
function fromVariable(flag: Flag, { env }: Io): string | boolean | undefined {
  const text = flag.variable && env[variableOf(flag)];
  if (!text || flag.usage.includes('<')) return text || undefined;
  if (/^(1|true|yes|on|0|false|no|off)$/i.test(text)) return /^(1|true|yes|on)$/i.test(text);
  throw new Refusal(`${variableOf(flag)} cannot be ${quote(text)}.`, 'Set it to true or false.');
}

function settle(flags: Flag[], given: Values, io: Io): Values {
  const entries = flags.map((flag) => {
    const option = new Option(flag.usage);
    const value = given[option.attributeName()] ?? fromVariable(flag, io);
    if (value === '') throw new Refusal(`${option.long} is empty.`, 'Give it a value, or leave it out.');
    const words = typeof value !== 'string' ? [] : flag.list ? value.split(',').map((word) => word.trim()) : [value];
    const stray = words.find((word) => flag.choices?.includes(word) === false);
    if (stray !== undefined)
      throw new Refusal(`${option.long} cannot be ${quote(stray)}.`, suggest(stray, flag.choices ?? []));
    return [option.attributeName(), flag.list ? words : value];
  });
  return Object.fromEntries(entries);
}

/** Runs one command line, and returns its exit code. This is the one place where an error becomes one. */
export async function main(args: string[], io: Io): Promise<number> {
  let exitCode: number = EXIT.done;
  let common: Partial<CommonFlags> = {};
  const program = new Parser('gatehouse')
    .description('Keeps who may get in, and when, in Git, and makes API gateways and doors agree with it.')
    .version(VERSION)
    .exitOverride()
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ writeOut: (text) => print(io.stdout, text), writeErr: (text) => print(io.stderr, text) });
  for (const flag of COMMON_FLAGS) program.addOption(optionFor(flag));
  for (const { usage, help, flags, example, load } of COMMANDS) {
    const parser = program.command(usage).description(help).addHelpText('after', `\nExample:\n  ${example}`);
    for (const flag of flags) parser.addOption(optionFor(flag));
    parser.action(async () => {
      const values = settle([...COMMON_FLAGS, ...flags], parser.optsWithGlobals(), io);
      if (values.format === 'csv' && usage !== 'who')
        throw new Refusal('--format csv is only for who.', 'Use text or json.');
      common = values;
      exitCode = await (await load()).run(values as never, io, parser.args[0]);
    });
  }
  program.addHelpText(
    'after',
    '\nExit codes: 0 done, 1 error or failed test, 2 changes pending (with --detailed-exitcode), 3 held.',
  );

  try {
    await program.parseAsync(args, { from: 'user' });
    return exitCode;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode;
    if (io.env.GATEHOUSE_DEBUG && error instanceof Error) print(io.stderr, `${error.stack}\n`);
    await printReport(emptyReport({ errors: problemsOf(error) }), common, io);
    return EXIT.error;
  }
}
