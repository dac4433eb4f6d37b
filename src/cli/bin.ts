import { main } from './main.ts';
import { realSystem } from './system.ts';

export { main, realSystem };

function onStop(stop: () => void): void {
  // The first signal lets the writes under way finish. A second one finds no handler, and ends the process.
  const handle = (): void => {
    process.off('SIGTERM', handle).off('SIGINT', handle);
    stop();
  };
  process.on('SIGTERM', handle).on('SIGINT', handle);
}

function exitAfter(ms: number, giveUp: () => number): void {
  setTimeout(() => process.exit(giveUp()), ms).unref();
}

/** Runs this process's own command line. */
export async function start(): Promise<void> {
  const { argv, env, stdout, stderr } = process;
  // A reader that has gone, as after `| head`, must not stop an apply halfway.
  for (const stream of [stdout, stderr]) stream.on('error', () => {});
  // Should the work ever stall with nothing left to wait for, that must not pass for success.
  process.exitCode = 1;
  const io = { env, system: realSystem, stdout, stderr, openInput: () => process.stdin, onStop, exitAfter };
  process.exitCode = await main(argv.slice(2), io);
}
