import { resolve } from 'node:path';
import { initDirectory } from '../../onboarding/init.ts';
import type { CommonFlags } from '../flags.ts';
import { EXIT, type Io, print, printJson } from '../io.ts';
import { directoryOf } from '../workspace.ts';

function shellWord(text: string): string {
  return /^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

export async function run(flags: CommonFlags & { bare?: boolean }, io: Io, named: string | undefined): Promise<number> {
  const directory = named ?? flags.dir ?? 'policies';
  const files = initDirectory(directory, !flags.bare);
  const dir = resolve(directory) === resolve(directoryOf(flags)) && !flags.dir ? '' : ` --dir ${shellWord(directory)}`;
  const next = flags.bare
    ? [
        'Describe your targets in gatehouse.yaml, then:',
        `  gatehouse doctor${dir}`,
        `  gatehouse import${dir} --target NAME`,
      ]
    : [
        'Try it against the simulators:',
        `  gatehouse demo${dir}`,
        'Or start "gatehouse sandbox", set the variables that it prints, and:',
        `  gatehouse apply${dir}`,
      ];
  if (flags.format === 'json') printJson(io, { files });
  else print(io.stdout, [...files.map((file) => `Wrote ${file}`), '', ...next]);
  return EXIT.done;
}
