import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['{services,packages,examples}/*/test/**/*.test.{ts,tsx}'],
    globalSetup: 'services/hub/test/support/global-setup.ts',
    // Most of the time goes in waiting on other processes.
    maxWorkers: 3,
    // Loading the libraries anew for each file would take a tenth of the run.
    isolate: false,
    // These only end a test that hangs. None measures speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000, interval: 40 } },
    coverage: {
      include: ['services/hub/src/**', 'packages/{protocol,content}/src/**'],
      reporter: ['text'],
      skipFull: true,
      thresholds: {
        'services/hub/src/**': { lines: 90 },
        'packages/protocol/src/**': { lines: 90 },
        'packages/content/src/**': { lines: 90 },
      },
    },
  },
});
