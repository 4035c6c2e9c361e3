import { join } from 'node:path';
import { startChild, systemEnv } from '@weft/testbed/servers/child';
import { expect, onTestFinished, test } from 'vitest';
import { writing } from './support/clients.ts';
import { newDatabase, reach } from './support/hub.ts';
import { projectWith, run, typeCheck } from './support/packing.ts';

const CONSUMER = `
import { createServer } from 'node:http';
import { createHub, type Hub } from 'y-weft';

const hub: Hub = await createHub({ port: 0, allowedOrigins: ['*'], transport: 'ws' });
createServer(hub.handleRequest).on('upgrade', hub.handleUpgrade);
// @ts-expect-error The options have types of their own.
await createHub({ port: 'eighty' });
`;

test('the packed package, installed elsewhere, serves documents and type-checks in a strict project', async () => {
  const project = await projectWith('.', '@types/node@20');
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
  expect(await typeCheck(project, { 'consumer.ts': CONSUMER }, '--types', 'node')).toBe('');
}, 300_000);
