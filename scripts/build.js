// Builds dist/. With --types, also the declarations that the package ships.
import { execSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { build } from 'esbuild';
import { build as buildWeb } from 'vite';
import { bundle, copyAssets, WEB } from './bundle.js';
import { copyEmptyDatabase } from './empty-database.js';

const types = process.argv.includes('--types');
if (types) rmSync('dist', { recursive: true, force: true });
// On standard error, because `npm pack` prints only the name of its file on standard output.
console.error('Building the hub, the client and the web app.');
await import('./build-client.js');
await build(bundle);
copyAssets();
await buildWeb({ configFile: WEB });
await copyEmptyDatabase();
if (types) execSync('npx tsc -p services/hub/tsconfig.types.json', { stdio: 'inherit' });
