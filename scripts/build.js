// Builds dist/. With --types, also the declarations that the package ships.
import { execSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { build } from 'esbuild';
import './build-client.js';
import { build as buildWeb } from 'vite';
import { bundle, copyAssets, WEB } from './bundle.js';

const types = process.argv.includes('--types');
if (types) rmSync('dist', { recursive: true, force: true });
await build(bundle);
copyAssets();
await buildWeb({ configFile: WEB });
if (types) execSync('npx tsc -p services/hub/tsconfig.types.json', { stdio: 'inherit' });
