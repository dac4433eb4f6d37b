// The simulators in a process of their own, so that their work is not counted as the client's.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { populate } from './campus.mjs';
import { importSource } from './rig.mjs';

async function serve([scratch, latencyMs, proxies, isCampus]) {
  const { startSandbox } = await importSource('src/sandbox/index.ts', scratch);
  const sandbox = await startSandbox({ latencyMs: Number(latencyMs), logLimit: 0 });
  const simulators = [sandbox.apinizer, sandbox.tyk, sandbox.unifi];
  for (let index = 0; index < Number(proxies); index++) sandbox.apinizer.addProxy(`proxy-${index}`);
  if (isCampus === 'true') populate(sandbox.unifi);
  const reads = [];
  sandbox.unifi.intercept = ({ phase, request: { isWrite, path, query } }) => {
    if (phase === 'before' && !isWrite) reads.push(query ? `${path}?${query}` : path);
  };
  let lastWriteAt;
  sandbox.tyk.intercept = ({ phase, request }) => {
    if (phase === 'before' && request.isWrite) lastWriteAt = Date.now();
  };
  const total = (what) => simulators.reduce((sum, { totals }) => sum + totals[what], 0);
  const counters = () => ({ requests: total('requests'), writes: total('writes'), lastWriteAt });
  process.on('message', (asked) => process.send(asked === 'reads' ? reads.splice(0) : counters()));
  process.on('disconnect', () => process.exit());
  process.send(sandbox.env);
}

/** Runs `work` against fresh simulators. */
export async function withVendor(scratch, { latencyMs = 20, proxies = 0, isCampus = false }, work) {
  const child = fork(fileURLToPath(import.meta.url), [scratch, latencyMs, proxies, isCampus]);
  const answer = async () => (await once(child, 'message'))[0];
  try {
    const ask = (what) => () => child.send(what) && answer();
    // `reads` gives those that the UniFi simulator has had since it was last asked.
    return await work({ env: await answer(), counters: ask('counters'), reads: ask('reads') });
  } finally {
    child.kill();
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await serve(process.argv.slice(2));
