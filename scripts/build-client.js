// Builds packages/client/dist, as ESM and as CommonJS. With --types, also its declarations.
import { execSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

const root = 'packages/client';
const { dependencies, peerDependencies } = JSON.parse(readFileSync(`${root}/package.json`, 'utf8'));

if (process.argv.includes('--types')) {
  rmSync(`${root}/dist`, { recursive: true, force: true });
  execSync(`npx tsc -p ${root}/tsconfig.types.json`, { stdio: 'inherit' });
  // The protocol's package is not published, so its declarations ship beside the client's.
  for (const name of readdirSync(`${root}/dist/esm`, { recursive: true, encoding: 'utf8' })) {
    if (!name.endsWith('.d.ts')) continue;
    const path = join(root, 'dist/esm', name);
    const text = readFileSync(path, 'utf8').replaceAll('@weft/protocol', '../../protocol/src/index.ts');
    writeFileSync(path, text.replaceAll(".ts'", ".js'"));
  }
  cpSync(`${root}/dist/esm`, `${root}/dist/cjs`, { recursive: true });
}

for (const format of /** @type {const} */ (['esm', 'cjs'])) {
  await build({
    entryPoints: [`${root}/src/index.ts`, `${root}/src/react.ts`],
    outdir: `${root}/dist/${format}`,
    bundle: true,
    format,
    target: 'es2022',
    // From CommonJS, an import() would load Yjs a second time.
    supported: { 'dynamic-import': format === 'esm' },
    external: Object.keys({ ...dependencies, ...peerDependencies }),
    logLevel: 'warning',
  });
}
writeFileSync(`${root}/dist/cjs/package.json`, '{ "type": "commonjs" }\n');
