#!/usr/bin/env node
import { main } from './main.ts';

// A reader that has gone, as after `| head`, must not stop an apply halfway.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

process.exitCode = await main(process.argv.slice(2), {
  env: process.env,
  stdout: process.stdout,
  stderr: process.stderr,
  openInput: () => process.stdin,
  onStop(stop) {
    // The first signal lets the writes under way finish. A second one finds no handler, and ends the process.
    const handle = (): void => {
      process.off('SIGTERM', handle).off('SIGINT', handle);
      stop();
    };
    process.on('SIGTERM', handle).on('SIGINT', handle);
  },
});
