import { openLog } from '../../daemon/log.ts';
import type { Io } from '../io.ts';
import { type DaemonFlags, startDaemon } from '../start-daemon.ts';

export function run(flags: DaemonFlags & { logLevel?: string }, io: Io): Promise<number> {
  return startDaemon(flags, io, { env: io.env, log: openLog((line) => io.stderr.write(line), flags.logLevel) });
}
