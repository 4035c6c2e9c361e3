// Serves, and starts again whenever a source file changes.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { context } from 'esbuild';
import { build as buildWeb } from 'vite';
import { bundle, copyAssets, WEB } from './bundle.js';
import { copyEmptyDatabase } from './empty-database.js';

/** @type {import('node:child_process').ChildProcess | undefined} */
let hub;

async function stop() {
  if (hub?.kill()) await once(hub, 'exit');
}

let restarting = Promise.resolve();

function restart() {
  restarting = restarting.then(stop).then(() => {
    hub = spawn(process.execPath, ['dist/cli.js', 'serve', ...process.argv.slice(2)], { stdio: 'inherit' });
  });
}

copyAssets();
await copyEmptyDatabase();
await buildWeb({ configFile: WEB });
const builder = await context({
  ...bundle,
  plugins: [
    { name: 'restart', setup: (build) => build.onEnd(({ errors }) => void (errors.length || restart())) },
  ],
});
await builder.watch();
let builds = 0;
await buildWeb({
  configFile: WEB,
  build: { watch: {}, emptyOutDir: false },
  plugins: [{ name: 'restart', writeBundle: () => void (builds++ && restart()) }],
});
await new Promise((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve));
await builder.dispose();
await restarting.then(stop);
process.exit();
