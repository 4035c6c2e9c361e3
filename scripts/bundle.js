import { copyFileSync, cpSync, mkdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

export const WEB = 'services/web/vite.config.js';

const hub = 'services/hub/src';
const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

/**
 * The workspaces are bundled in; dependencies stay imports.
 * @type {import('esbuild').BuildOptions}
 */
export const bundle = {
  entryPoints: {
    cli: `${hub}/cli/main.ts`,
    index: `${hub}/index.ts`,
    jobs: `${hub}/workers/jobs.ts`,
    'load-thread': 'packages/load/src/thread.ts',
    'load-child': 'packages/load/src/child.ts',
    'embedded-thread': `${hub}/store/embedded-thread.ts`,
  },
  outdir: 'dist',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  external: Object.keys(dependencies),
  logLevel: 'warning',
};

export function copyAssets() {
  cpSync('packages/load/scenarios', 'dist/scenarios', { recursive: true });
  // Only what /docs needs of Swagger UI ships, with its licence.
  mkdirSync('dist/docs', { recursive: true });
  for (const name of ['swagger-ui.css', 'swagger-ui-bundle.js', 'LICENSE', 'NOTICE']) {
    copyFileSync(createRequire(import.meta.url).resolve(`swagger-ui-dist/${name}`), `dist/docs/${name}`);
  }
}
