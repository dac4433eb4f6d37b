import { defineConfig } from 'vitest/config';

const patience = { testTimeout: 120_000, hookTimeout: 120_000 };

export default defineConfig({
  test: {
    globalSetup: 'test/support/build.ts',
    // The tests mostly wait for sockets and child processes.
    maxWorkers: '100%',
    projects: [
      { test: { name: 'unit', include: ['test/**/*.test.ts'], exclude: ['test/services/**'], ...patience } },
      // These start real programs: PostgreSQL, nginx, Chromium, promtool and the like.
      { test: { name: 'services', include: ['test/services/**/*.test.ts'], ...patience } },
    ],
  },
});
