// Serves, and starts again whenever a source file changes.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { context } from 'esbuild';
import { bundle, copyAssets } from './bundle.js';

/** @type {import('node:child_process').ChildProcess | undefined} */
let hub;

async function stop() {
  if (hub?.kill()) await once(hub, 'exit');
}

/** @param {import('esbuild').BuildResult} result */
async function restart({ errors }) {
  if (errors.length > 0) return;
  await stop();
  hub = spawn(process.execPath, ['dist/cli.js', 'serve', ...process.argv.slice(2)], { stdio: 'inherit' });
}

copyAssets();
const builder = await context({
  ...bundle,
  plugins: [{ name: 'restart', setup: (build) => build.onEnd(restart) }],
});
await builder.watch();
await new Promise((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve));
await builder.dispose();
await stop();
