import { execFile } from 'node:child_process';
import { cpSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { startChild, systemEnv } from '@weft/load/child';
import { expect, onTestFinished, test } from 'vitest';
import { packageFile } from '../src/package-files.ts';
import { writing } from './support/clients.ts';
import { newDatabase, newFolder, reach } from './support/hub.ts';

async function run(cwd, command, ...args) {
  // Under "npm test" these would point npm back at the checkout.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^npm_(package|lifecycle|config_(local_)?prefix)/.test(name),
    ),
  );
  const { stdout } = await promisify(execFile)(command, args, { cwd, env }).catch((error) => {
    throw new Error(error.message + error.stdout);
  });
  return stdout;
}

/** Packs a copy, because packing builds dist/ anew and other tests are running from it. */
async function pack() {
  const copy = newFolder();
  for (const name of ['package.json', 'tsconfig.json', 'migrations', 'scripts', 'services/hub']) {
    cpSync(packageFile(name), join(copy, name), { recursive: true });
  }
  symlinkSync(packageFile('node_modules'), join(copy, 'node_modules'));
  return join(copy, (await run(copy, 'npm', 'pack', '--silent')).trim().split('\n').at(-1));
}

const CONSUMER = `
import { createServer } from 'node:http';
import { createHub, type Hub } from 'y-weft';

const hub: Hub = await createHub({ port: 0, allowedOrigins: ['*'], transport: 'ws' });
createServer(hub.handleRequest).on('upgrade', hub.handleUpgrade);
// @ts-expect-error The options have types of their own.
await createHub({ port: 'eighty' });
`;

test('the packed package, installed elsewhere, serves documents and type-checks in a strict project', async () => {
  const project = newFolder();
  writeFileSync(join(project, 'package.json'), '{"type":"module"}');
  await run(
    project,
    'npm',
    'install',
    '--prefer-offline',
    '--no-audit',
    '--no-fund',
    await pack(),
    '@types/node@20',
  );

  const child = await startChild(join(project, 'node_modules/.bin/weft'), ['serve', '--port', '0'], {
    name: 'The installed hub',
    ready: /listening on (\S+) /,
    cwd: project,
    env: { ...systemEnv(), DATABASE_URL: await newDatabase() },
  });
  onTestFinished(() => child.stop('SIGKILL'));
  const installed = reach(child.match[1]);
  expect((await installed.put('a', writing('packed'))).status).toBe(204);
  expect(await installed.text('a')).toBe('packed');
  expect((await installed.request('HEAD', '/docs/swagger-ui-bundle.js')).status).toBe(200);

  const script = 'console.log(Object.keys(await import("y-weft")).join())';
  expect(await run(project, process.execPath, '--input-type=module', '-e', script)).toContain('createHub');
  writeFileSync(join(project, 'consumer.ts'), CONSUMER);
  const strict = ['--strict', '--noEmit', '--module', 'nodenext', '--types', 'node', 'consumer.ts'];
  expect(await run(project, packageFile('node_modules/.bin/tsc'), ...strict)).toBe('');
}, 300_000);
