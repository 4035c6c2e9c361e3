import { configDefaults, defineConfig } from 'vitest/config';

/** These take minutes together, and run with LONG=1. They test the tools, the example, most of the web app, rarer set-ups, and random edits. */
const LONG = [
  'deploy/test/deploy.test.ts',
  'packages/{bench,load}/test/*.test.ts',
  'packages/testbed/test/replay.test.ts',
  'services/hub/test/*/{content-properties,convergence,redis-topologies,slow-links}.test.ts',
  'services/web/test/{base-path,board,console,dashboard,editor-images,editor-tools,inspector,outbox-edge-cases}.test.ts',
  'examples/*/test/*.test.ts',
];

/** `npm run test:quick` runs these: the formats, and one hub with its REST API, sockets and storage. */
const QUICK = [
  'packages/protocol/test/*.test.ts',
  'packages/content/test/{authorship-*,choose-editor,edits,html,json,markdown,merge,patch,prosemirror,revert}.test.ts',
  'packages/client/test/{connection,rest}.test.ts',
  'services/hub/test/access/roles.test.ts',
  'services/hub/test/api/{content-edits,documents,state,versions}.test.ts',
  'services/hub/test/{cli/settings,log/saving,rooms/compaction,store/store}.test.ts',
  'docs/test/docs.test.ts',
];

const ALL = ['{services/*,packages/*,examples/*,deploy,docs}/test/**/*.test.{ts,tsx}'];

export default defineConfig(({ mode }) => ({
  test: {
    include: mode === 'quick' ? QUICK : ALL,
    exclude: [...configDefaults.exclude, ...(process.env.LONG ? [] : LONG)],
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
}));
