import { once } from 'node:events';
import { parseSwitchWords, startSandbox } from '../../sandbox/index.ts';
import type { CommonFlags } from '../flags.ts';
import { EXIT, type Io, print, stopSignal } from '../io.ts';
import { countOf } from '../workspace.ts';

export const SANDBOX_PORT = 9400;

export function exportLines(env: object): string[] {
  return Object.entries(env).map(([name, value]) => `export ${name}=${value}`);
}

export async function run(
  flags: CommonFlags & { host?: string; port?: string; latency?: string; switch: string[] },
  io: Io,
): Promise<number> {
  const stop = stopSignal(io);
  const sandbox = await startSandbox({
    host: flags.host,
    port: countOf('--port', flags.port) ?? SANDBOX_PORT,
    latencyMs: countOf('--latency', flags.latency),
    switches: parseSwitchWords(flags.switch),
    logLimit: 0,
  });
  // These tokens are public, and printing them is the point, so this bypasses redaction.
  io.stdout.write(
    flags.format === 'json'
      ? `${JSON.stringify({ formatVersion: 1, env: sandbox.env })}\n`
      : `${exportLines(sandbox.env).join('\n')}\n`,
  );
  print(
    io.stderr,
    'The simulators are up. Set these variables in another shell. Ctrl-C stops them and drops their state.\n',
  );
  if (!stop.aborted) await once(stop, 'abort');
  await sandbox.close();
  return EXIT.done;
}
