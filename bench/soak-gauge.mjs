// Loaded into the daemon under test. Asked over IPC, it collects garbage and answers with what is still held.
import { readdirSync } from 'node:fs';

process.on('message', () => {
  globalThis.gc();
  const { heapUsed, external, rss } = process.memoryUsage();
  process.send({ heap: heapUsed + external, rss, files: readdirSync('/dev/fd').length });
});
process.channel.unref();
