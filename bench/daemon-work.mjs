// The two measurements of a running daemon.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Pool } from 'undici';
import { tokenPolicy, writeDirectory } from './directories.mjs';
import { medians } from './measure.mjs';
import { startDaemon, until } from './rig.mjs';
import { withVendor } from './vendor.mjs';

/** From the end of `git commit` to the moment that the write reaches the vendor. */
export function commitToWrite({ scratch, command }, count) {
  return withVendor(scratch, { latencyMs: 0 }, async (vendor) => {
    const directory = writeDirectory(scratch, 'tyk', count, tokenPolicy);
    const identity = ['-c', 'user.name=Bench', '-c', 'user.email=bench@example.com', '-c', 'gc.auto=0'];
    const git = (...args) =>
      execFileSync('git', [...identity, ...args], { cwd: dirname(directory), encoding: 'utf8', stdio: 'pipe' }).trim();
    const commit = (path) => {
      git('add', path);
      git('commit', '--quiet', '--message', 'Change the policies');
      return { at: Date.now(), sha: git('rev-parse', 'HEAD') };
    };
    git('init', '--quiet');
    const first = commit('.');
    const daemon = startDaemon([command], ['--dir', directory, '--interval', '1h'], vendor.env);
    try {
      await until('the first apply', () => daemon.hasConverged(first.sha));
      return await medians(7, async (run) => {
        await sleep(3500);
        writeFileSync(join(directory, `${run}.yaml`), tokenPolicy(run, 200));
        const { writes } = await vendor.counters();
        const { at, sha } = commit(`policies/${run}.yaml`);
        await until('the write', async () => (await vendor.counters()).writes > writes);
        await until('the read-back', () => daemon.hasConverged(sha));
        return { ms: (await vendor.counters()).lastWriteAt - at };
      });
    } finally {
      await daemon.end('SIGKILL');
    }
  });
}

export function decisionsPerSecond({ scratch, command, examples }) {
  return withVendor(scratch, { latencyMs: 0 }, async (vendor) => {
    const daemon = startDaemon(
      [command],
      ['--dir', examples, '--worktree', '--state', join(scratch, 'decide-state')],
      vendor.env,
    );
    try {
      await until('a revision', async () => (await daemon.status()).targets.length > 0);
      const pool = new Pool(daemon.url, { connections: 32 });
      const cases = [
        ['/timeservice?placeid=norway/oslo&tz=1', 204],
        ['/timeservice?placeid=136', 403],
      ];
      return await medians(3, async () => {
        const [started, total] = [performance.now(), 30_000];
        let sent = 0;
        const ask = async () => {
          while (sent < total) {
            const [uri, expected] = cases[sent++ % cases.length];
            const { statusCode, body } = await pool.request({
              method: 'GET',
              path: '/v1/decide/nordic-clock',
              headers: { 'x-original-uri': uri },
            });
            await body.dump();
            if (statusCode !== expected) throw new Error(`${uri} got ${statusCode}.`);
          }
        };
        await Promise.all(Array.from({ length: 32 }, ask));
        return { rate: total / ((performance.now() - started) / 1000) };
      });
    } finally {
      await daemon.end('SIGKILL');
    }
  });
}
