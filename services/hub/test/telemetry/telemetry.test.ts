import { execFileSync, spawn } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { json } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { packageFile } from '../../src/package-files.ts';
import { editor, socket, writing } from '../support/clients.ts';
import { healthy, pair } from '../support/cluster.ts';
import { serve } from '../support/http.ts';
import { hub, hubProcess, newDatabase, newFolder, proxied, reach } from '../support/hub.ts';
import { SECRET, sign } from '../support/tokens.ts';

const scrape = async (server) => (await server.request('GET', '/metrics')).text();
const promtool = (args, input) =>
  execFileSync('promtool', args, { input, cwd: packageFile('deploy'), encoding: 'utf8' });

test('logs are JSON with request, connection and document ids, and never a token or content', async () => {
  const server = await hubProcess({
    DATABASE_URL: await newDatabase(),
    JWT_SECRET: SECRET,
    LOG_LEVEL: 'trace',
  });
  const token = await sign({ sub: 'ada\n{"forged":1}' });
  const ada = reach(server.url, token);
  const bare = await socket(ada, 'notes');
  bare.send('update', writing('hunter2'));
  await bare.sync();
  bare.ws.send('hunter2');
  await bare.closed;
  await ada.put('notes', 'hunter2!', { 'X-Request-Id': 'traced' });
  await server.request('GET', `/api/documents?token=${token}`);
  await server.stop();

  const lines = server
    .output()
    .trim()
    .split('\n')
    .filter((line) => !/^(Starting Weft|Weft is listening)/.test(line));
  expect(lines.map((line) => JSON.parse(line))).toEqual(
    expect.arrayContaining([
      expect.objectContaining({
        msg: 'Joined',
        connection: expect.any(String),
        document: 'notes',
        sub: 'ada\n{"forged":1}',
      }),
      expect.objectContaining({ code: 'PROTOCOL_ERROR', connection: expect.any(String), document: 'notes' }),
      expect.objectContaining({ request: 'traced', document: 'notes', status: 422 }),
    ]),
  );
  for (const secret of [token.split('.')[2], 'hunter2', SECRET])
    expect(server.output()).not.toContain(secret);
});

test('on a terminal, logs are lines for people', async () => {
  const asTerminal = 'data:text/javascript,process.stdout.isTTY=true';
  const child = spawn(process.execPath, ['--import', asTerminal, packageFile('dist', 'cli.js'), 'serve'], {
    cwd: newFolder(),
    env: { DATABASE_URL: await newDatabase(), PORT: '0', NO_COLOR: '1' },
  });
  onTestFinished(() => child.kill('SIGKILL'));
  let output = '';
  child.stdout.on('data', (chunk) => (output += chunk));
  await expect.poll(() => output).toContain('listening');
  await fetch(`${/http:\S+/.exec(output)[0]}/api/documents`);
  await expect.poll(() => output).toMatch(/^\[\d\d:\d\d:\d\d\] INFO: Answered/m);
});

test('metrics count what happens, under labels that no user chooses, and pass promtool', async () => {
  const server = await hub({ snapshotIntervalMs: 20 });
  const [ada, bob] = [await editor(server, 'chosen'), await editor(server, 'chosen')];
  ada.type('a');
  await bob.sees('a');
  await server.request('GET', '/api/chosen');
  await expect.poll(() => server.metric('weft_compactions_total{outcome="done"}')).toBeGreaterThan(0);
  const exact = {
    ws_active_connections: 2,
    weft_rooms: 1,
    weft_commit_seconds_count: 1,
    weft_delivery_seconds_count: 1,
    weft_unsaved_age_seconds: 0,
    'weft_errors_total{code="NOT_FOUND"}': 1,
    'weft_breaker_open{store="postgres"}': 0,
  };
  const { totals } = (await server.json('GET', '/api/metrics')).data;
  expect(totals).toMatchObject(exact);
  for (const name of ['messages_received', 'messages_sent', 'bytes_received', 'bytes_sent']) {
    expect(totals[`weft_${name}_total`], name).toBeGreaterThan(0);
  }
  expect(await scrape(server)).not.toContain('chosen');
  promtool(['check', 'metrics'], await scrape(server));
});

test('/api/metrics spans the cluster, and shows edits that Postgres lacks', async () => {
  const database = await proxied(await newDatabase());
  const { left, right } = await pair({ databaseUrl: database.url });
  const [ada, bob] = [await editor(left, 'notes'), await editor(right, 'notes')];
  database.cut();
  await healthy([left, right], { database: 'down' });
  ada.type('a');
  await bob.sees('a');
  const report = async () => (await left.json('GET', '/api/metrics')).data;
  await expect.poll(report).toMatchObject({
    totals: {
      ws_active_connections: 2,
      'weft_breaker_open{store="postgres"}': 1,
      'weft_breaker_open{store="redis"}': 0,
    },
    nodes: Array(2).fill({ database: 'down', redis: 'ok', busiest_rooms: [{ id: 'notes', connections: 1 }] }),
  });
  expect((await report()).totals.weft_unsaved_age_seconds).toBeGreaterThan(0);
  database.heal();
});

test("traces of requests, loads and compactions reach a receiver, under the caller's trace", async () => {
  const spans = [];
  const receiver = await serve(async (request, response) => {
    const { resourceSpans } = await json(request);
    spans.push(...resourceSpans.flatMap(({ scopeSpans }) => scopeSpans.flatMap((scope) => scope.spans)));
    response.end('{}');
  });
  const server = await hubProcess({
    DATABASE_URL: await newDatabase(),
    OTEL_EXPORTER_OTLP_ENDPOINT: receiver,
    OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
    OTEL_BSP_SCHEDULE_DELAY: '50',
    SNAPSHOT_INTERVAL_MS: '20',
  });
  const traceId = 'ab'.repeat(16);
  await server.put('notes', writing('a'), { traceparent: `00-${traceId}-${'cd'.repeat(8)}-01` });
  const named = (name) => spans.find((span) => span.name === name);
  await expect
    .poll(() => named('compact') && named('PUT /api/documents/{id}/state'))
    .toMatchObject({ traceId });
  expect(named('load')).toMatchObject({
    traceId,
    parentSpanId: named('PUT /api/documents/{id}/state').spanId,
  });
});

test('with no endpoint, no part of the OpenTelemetry SDK is loaded', async () => {
  const loaded = async (env) => {
    const server = await hubProcess({ DATABASE_URL: await newDatabase(), NODE_DEBUG: 'esm', ...env });
    const files = readdirSync(packageFile('dist')).filter((name) =>
      server.output().includes(`/dist/${name}`),
    );
    return files.some((name) =>
      /@opentelemetry.(sdk|exporter|core)/.test(readFileSync(packageFile('dist', name), 'utf8')),
    );
  };
  const receiver = await serve((_, response) => response.end());
  expect([await loaded({}), await loaded({ OTEL_EXPORTER_OTLP_ENDPOINT: receiver })]).toEqual([false, true]);
});

test('the alert rules pass their own tests, and they and the dashboard are valid queries of metrics that exist', async () => {
  expect(promtool(['test', 'rules', 'alerts.test.yml'])).toContain('SUCCESS');
  const read = (name) => readFileSync(packageFile('deploy', name), 'utf8');
  const queries = JSON.parse(read('grafana.json')).panels.flatMap(({ targets }) =>
    targets.map(({ expr }) => expr),
  );
  const rules = queries.map((expr, index) => ({
    record: `panel${index}`,
    expr: expr.replaceAll('$__rate_interval', '1m'),
  }));
  const file = `${newFolder()}/panels.yml`;
  writeFileSync(file, JSON.stringify({ groups: [{ name: 'panels', rules }] }));
  expect(promtool(['check', 'rules', file])).toContain(`${queries.length} rules found`);

  const offered = await scrape(await hub());
  const used = `${queries} ${read('alerts.yml')}`.match(/\b(weft|ws|process)_\w+/g);
  expect(used.filter((name) => !offered.includes(`# TYPE ${name.replace(/_bucket$/, '')} `))).toEqual([]);
});
