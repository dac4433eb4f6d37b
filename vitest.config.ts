import { existsSync, readdirSync, readFileSync, statfsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { defineConfig } from 'vitest/config';

const patience = { testTimeout: 120_000, hookTimeout: 120_000 };

/** In memory, the ledger's syncs cost nothing. A container's /dev/shm is often small, or may hold no programs. */
function scratchInMemory() {
  const mount =
    existsSync('/proc/mounts') &&
    readFileSync('/proc/mounts', 'utf8')
      .match(/ \/dev\/shm .*/g)
      ?.at(-1);
  if (!mount?.includes(' tmpfs rw') || mount.includes('noexec')) return {};
  const { bavail, bsize } = statfsSync('/dev/shm');
  return bavail * bsize > 2 ** 30 ? { TMPDIR: '/dev/shm' } : {};
}

/** A worker loads src/ once, for all its files. */
const shared = {
  ...patience,
  isolate: false,
  env: scratchInMemory(),
  setupFiles: 'test/support/each-file.ts',
  experimental: { fsModuleCache: true },
  // The one that the build bundles.
  alias: { yaml: resolve('node_modules/yaml/browser/index.js') },
};

const sweeping = readdirSync('test', { recursive: true })
  .map((name) => `test/${name}`)
  .filter((path) => path.endsWith('.test.ts') && readFileSync(path, 'utf8').includes('/support/sweep.ts'));

/** These wait for real timers, Git remotes and child processes, which no sample makes quick. */
const endToEnd = [
  'test/daemon/{checkout,loop,remote,scope}.test.ts',
  'test/docs/manual.test.ts',
  'test/forge/ci-script.test.ts',
  'test/ledger/file.test.ts',
  'test/pull-requests/journey.test.ts',
  'test/routes/server.test.ts',
];

/** Vitest gives a file to one worker, so each core gets a project with its share of the seeds. */
const simulations = Array.from({ length: availableParallelism() }, (_, share) => ({
  test: {
    name: `simulation-${share + 1}`,
    include: ['test/simulation/simulation.test.ts'],
    provide: { simulation: { share, shares: availableParallelism() } },
    ...shared,
    // No code here is hot for long, so optimising it takes more CPU than it saves.
    execArgv: ['--no-opt', '--single-threaded-gc', '--min-semi-space-size=32', '--max-semi-space-size=32'],
  },
}));

export default defineConfig({
  test: {
    globalSetup: 'test/support/build.ts',
    maxWorkers: '100%',
    projects: [
      { test: { name: 'unit', include: ['test/**/*.test.ts'], exclude: ['test/services/**', ...endToEnd], ...shared } },
      { test: { name: 'e2e', include: endToEnd, ...shared } },
      // The files that take a sample in `unit`, in full, and those that are too slow to be sampled there.
      {
        test: {
          name: 'sweeps',
          include: [...sweeping, 'test/conformance/*.test.ts', 'test/**/*.sweep.ts'],
          provide: { isSweep: true },
          ...shared,
        },
      },
      ...simulations,
      // These start real programs: PostgreSQL, nginx, Chromium, promtool and the like.
      { test: { name: 'services', include: ['test/services/**/*.test.ts'], ...patience } },
    ],
  },
});
