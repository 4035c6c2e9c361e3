import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { startChild, systemEnv } from '@weft/testbed/servers/child';
import { expect, onTestFinished, test } from 'vitest';
import { writing } from './support/clients.ts';
import { serve } from './support/http.ts';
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

/** An app with its own Yjs and an older OpenTelemetry API, whose tracer must stay the global one. */
const APP = `
import { trace } from '@opentelemetry/api';
import * as Y from 'yjs';
import { createHub } from 'y-weft';

const provider = { getTracer: () => 'own tracer' };
const hub = await createHub({ logLevel: 'silent', otelExporterOtlpEndpoint: process.argv[2] });
const registered = trace.setGlobalTracerProvider(provider);
const doc = new Y.Doc();
doc.getText('text').insert(0, 'embedded');
await hub.fetch('/api/documents/b/state', { method: 'PUT', body: Y.encodeStateAsUpdate(doc) });
const content = await (await hub.fetch('/api/documents/b/content')).text();
await hub.close();
console.log(JSON.stringify({ registered, tracer: trace.getTracer('app'), content }));
`;

/** As `du` counts them. */
const megabytesIn = async (folder) => Number.parseInt(await run(folder, 'du', '-sk', '.'), 10) * 0.001024;

test('the packed package is small, starts with no settings, fits into an app, and type-checks in a strict project', async () => {
  const project = await projectWith('.');
  const modules = join(project, 'node_modules');
  const uws = await megabytesIn(join(modules, '@trufflesuite'));
  expect((await megabytesIn(modules)) - uws).toBeLessThan(70);
  const licences = readFileSync(join(modules, 'y-weft/dist/licenses.md'), 'utf8');
  expect(licences).toMatch(/^## ws [\d.]+ \(MIT\)\n\nCopyright/m);
  expect(licences).toMatch(/^## @opentelemetry\/core .*\n\nApache License/m);

  const child = await startChild(join(modules, '.bin/weft'), ['serve', '--port', '0'], {
    name: 'The installed hub',
    ready: /listening on (\S+) /,
    cwd: project,
    env: systemEnv(),
  });
  onTestFinished(() => child.stop('SIGKILL'));
  const installed = reach(child.match[1]);
  expect((await installed.put('a', writing('packed'))).status).toBe(204);
  expect(await installed.text('a')).toBe('packed');
  expect((await installed.request('HEAD', '/docs/swagger-ui-bundle.js')).status).toBe(200);
  expect(await child.stop()).toBe(0);

  const own = ['@types/node@20', '@opentelemetry/api@1.4.1', 'yjs@13.6.20'];
  await run(project, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...own);
  writeFileSync(join(project, 'app.js'), APP);
  const collector = await serve((_, response) => response.end());
  const { stdout, stderr } = await promisify(execFile)(process.execPath, ['app.js', collector], {
    cwd: project,
    env: { DATABASE_URL: await newDatabase() },
  });
  // Yjs complains there if it is loaded twice.
  expect(stderr).toBe('');
  expect(JSON.parse(stdout)).toEqual({
    registered: true,
    tracer: 'own tracer',
    content: expect.stringContaining('embedded'),
  });
  expect(await typeCheck(project, { 'consumer.ts': CONSUMER }, '--types', 'node')).toBe('');
}, 300_000);
