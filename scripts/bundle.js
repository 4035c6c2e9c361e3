import { copyFileSync, cpSync, mkdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { licenceNotices } from './licence-notices.js';

export const WEB = 'services/web/vite.config.js';

const hub = 'services/hub/src';
const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

/** Native add-ons that ws and pg use if someone has installed them. */
const OPTIONAL_ADDONS = ['bufferutil', 'utf-8-validate', 'pg-native'];

/** The bundled CommonJS libraries call `require` for Node's own modules, and an ES module has none. */
const DEFINE_REQUIRE = `import { createRequire as createBundleRequire } from 'node:module';
const require = createBundleRequire(import.meta.url);`;

/**
 * Everything is bundled except the package's `dependencies`. PGlite, SQLite and Piscina are listed there because they
 * load files from their own folders. Yjs and lib0 are, so that an app never gets a second copy of them from Weft.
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
  external: [...Object.keys(dependencies), ...OPTIONAL_ADDONS],
  banner: { js: DEFINE_REQUIRE },
  plugins: [licenceNotices('dist/licenses.md')],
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
