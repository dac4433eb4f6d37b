// Usage: node bench/run.mjs [tokens] [validate] [scale] [proxies] [schedules] [access] [daemon] [decide]
// Measures the built command against its goals, and fails if one is missed. The method is in docs/benchmark.md.
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { accessCosts } from './campus.mjs';
import { commitToWrite, decisionsPerSecond } from './daemon-work.mjs';
import { doorSchedule, timeRestriction, tokenPolicy, writeDirectory } from './directories.mjs';
import { medians, timeNode } from './measure.mjs';
import { commandPath } from './rig.mjs';
import { withVendor } from './vendor.mjs';

const scratch = mkdtempSync(join(tmpdir(), 'gatehouse-bench-'));
const [command, examples] = [commandPath(process.env.GATEHOUSE_BENCH_BIN), join(scratch, 'examples')];
cpSync(fileURLToPath(new URL('../policies', import.meta.url)), examples, { recursive: true });

const seconds = (ms) => `${(ms / 1000).toFixed(2)} s`;
const times = (ratio) => `${ratio.toFixed(ratio < 5 ? 2 : 1)}x`;

function report(work, figures, goal, isMet) {
  console.log(`| ${work} | ${figures} | ${goal} | ${isMet ? 'met' : 'MISSED'} |`);
  if (!isMet) process.exitCode = 1;
}

const floorPath = fileURLToPath(new URL('floor.mjs', import.meta.url));
const floor = async (work, count, { env }) => (await timeNode([floorPath, work, count], env)).ms;

/** With `cached`, parses are kept between runs, as they are for a user with a home folder. */
async function apply(directory, vendor, { cached = true, withUsage } = {}) {
  const before = await vendor.counters();
  const env = { ...vendor.env, ...(cached ? { XDG_CACHE_HOME: join(scratch, 'cache') } : {}) };
  const run = await timeNode([command, 'apply', '--yes', '--dir', directory], env, { withUsage });
  const after = await vendor.counters();
  return { ...run, requests: after.requests - before.requests, writes: after.writes - before.writes };
}

async function nearFloor(work, title, target, manifestOf, settings) {
  const { ours, bare } = await medians(3, async () => ({
    ours: (
      await withVendor(scratch, settings, (vendor) => apply(writeDirectory(scratch, target, 200, manifestOf), vendor))
    ).ms,
    bare: await withVendor(scratch, settings, (vendor) => floor(work, 200, vendor)),
  }));
  report(
    title,
    `${seconds(ours)}: ${times(ours / bare)} the floor of ${seconds(bare)}`,
    'within 1.5x',
    ours / bare <= 1.5,
  );
}

const WORK = {
  async tokens() {
    const baseline = await withVendor(scratch, {}, (vendor) => floor('baseline', 1000, vendor));
    console.log(`| Baseline: 1,004 requests, one after another | ${seconds(baseline)} | | |`);
    const { first, bareFirst, cold, warm, bare, requests, writes } = await medians(3, async () => ({
      bareFirst: await withVendor(scratch, {}, (vendor) => floor('tokens', 1000, vendor)),
      ...(await withVendor(scratch, {}, async (vendor) => {
        const directory = writeDirectory(scratch, 'tyk', 1000, tokenPolicy);
        const runs = [
          await apply(directory, vendor),
          await apply(directory, vendor, { cached: false }),
          await apply(directory, vendor),
        ];
        const [first, cold, warm] = runs.map(({ ms }) => ms);
        return { ...runs[2], first, cold, warm, bare: await floor('unchanged', 0, vendor) };
      })),
    }));
    const against = (ms, bareMs) => `${seconds(ms)}: ${times(baseline / ms)} the baseline; floor ${seconds(bareMs)}`;
    report('First `apply` of 1,000 token policies', against(first, bareFirst), '7x', baseline / first >= 7);
    const traffic = `${requests} requests, ${writes} writes`;
    report(
      '`apply` with nothing changed',
      `${against(cold, bare)}; ${traffic}`,
      '18x, 3 requests, no write',
      baseline / cold >= 18 && requests <= 3 && writes === 0,
    );
    report('The same, with parses cached', against(warm, bare), '40x', baseline / warm >= 40);
  },

  async validate() {
    const directory = writeDirectory(scratch, 'tyk', 10, tokenPolicy);
    const validate = async (dir) => (await timeNode([command, 'validate', '--dir', dir])).ms;
    const { node, ten, mixed } = await medians(21, async () => ({
      node: (await timeNode(['-e', '0'])).ms,
      ten: await validate(directory),
      mixed: await validate(examples),
    }));
    const against = (ms) => `${ms.toFixed(0)} ms: ${times(ms / node)} \`node -e 0\` (${node.toFixed(0)} ms)`;
    report('`validate` on ten token policies', against(ten), 'at most 3x', ten / node <= 3);
    report('`validate` on the 15 examples, of every kind', against(mixed), 'at most 3x', mixed / node <= 3);
  },

  async scale() {
    const firstApply = (count) =>
      medians(3, () =>
        withVendor(scratch, { latencyMs: 0 }, (vendor) =>
          apply(writeDirectory(scratch, 'tyk', count, tokenPolicy), vendor, { withUsage: true }),
        ),
      );
    const [small, large] = [await firstApply(1000), await firstApply(10_000)];
    const figures = `${large.megabytes.toFixed(0)} MB; ${seconds(large.ms)}: ${times(large.ms / small.ms)} the time of 1,000`;
    report(
      'First `apply` of 10,000, no added latency',
      figures,
      '400 MB, 12x',
      large.megabytes <= 400 && large.ms / small.ms <= 12,
    );
  },

  proxies: () =>
    nearFloor('proxies', '200 Apinizer proxies, two environments', 'gateway', timeRestriction, { proxies: 200 }),
  schedules: () => nearFloor('schedules', '200 door schedules', 'hq', doorSchedule, {}),

  access: () =>
    withVendor(scratch, { latencyMs: 0, isCampus: true }, async (vendor) => {
      const costs = await accessCosts({ scratch, command, floorPath }, vendor);
      for (const [title, measure] of [
        ['`who --door` among 10,000 people', costs.who],
        ['`plan` of an edit that reaches them all', costs.plan],
      ]) {
        const { cpuMs, readingMs, megabytes } = await medians(3, measure);
        const figures = `${seconds(cpuMs - readingMs)} of CPU beyond ${seconds(readingMs)} for reading; ${megabytes.toFixed(0)} MB`;
        report(title, figures, '1 s, 400 MB', cpuMs - readingMs < 1000 && megabytes < 400);
      }
    }),

  async daemon() {
    const { ms } = await commitToWrite({ scratch, command }, 10_000);
    report("Daemon with 10,000 manifests: commit to the vendor's write", `${ms} ms`, '500 ms', ms <= 500);
  },

  async decide() {
    const { rate } = await decisionsPerSecond({ scratch, command, examples });
    report('`/v1/decide`', `${Math.round(rate).toLocaleString('en')} a second`, '5,000', rate >= 5000);
  },
};

try {
  console.log(
    `Node ${process.version}, ${cpus().length} cores (${cpus()[0]?.model})\n\n| Work | Measured | Goal | |\n|---|---|---|---|`,
  );
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(WORK)) await WORK[name]();
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
