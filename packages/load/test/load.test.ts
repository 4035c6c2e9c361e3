import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { decodeMessage, syncFrame } from '@weft/protocol';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import * as Y from 'yjs';
import { fails, weft } from '../../../services/hub/test/support/command.ts';
import { serve } from '../../../services/hub/test/support/http.ts';
import { hub, newFolder } from '../../../services/hub/test/support/hub.ts';
import { SECRET, sign } from '../../../services/hub/test/support/tokens.ts';
import { against, findings } from '../src/report.ts';
import { reportHtml } from '../src/report-html.ts';
import { BUILT_IN, readScenario } from '../src/scenario.ts';

/** Speed is for benchmarks, so no latency fails a run here. */
const LENIENT = 'thresholds: { p99_ms: 1000000 }\n';

function file(content, name = 'scenario.yaml') {
  const path = join(newFolder(), name);
  writeFileSync(path, content);
  return path;
}

async function run(scenario, ...flags) {
  const path = join(newFolder(), 'report.json');
  const result = await weft(['load', file(LENIENT + scenario), '--json', path, ...flags], {
    PATH: process.env.PATH,
  });
  expect(result.stdout, result.stderr).toMatch(/(Passed|Failed)\.\n$/);
  return { ...result, path, report: JSON.parse(readFileSync(path, 'utf8')) };
}

describe('against a plain y-websocket server', () => {
  const SMALL =
    'clients_per_document: 3\nkeys_per_second: 50\npatience_seconds: 5\nphases: [{ kind: ramp, clients: 3, seconds: 0.1 }, { kind: hold, seconds: 2 }]';

  /** It keeps a list of updates. `spoil` may change what is relayed, and what is kept, in place of the nth. */
  async function server(spoil) {
    const sockets = new WebSocketServer({ host: '127.0.0.1', port: 0 });
    const [seen, kept] = [[], []];
    sockets.on('connection', (socket) =>
      socket.on('message', (frame) => {
        const { type } = decodeMessage(frame);
        if (type === 'step1') {
          const state = Y.mergeUpdates(kept.map((each) => decodeMessage(each).payload));
          socket.send(Buffer.concat(syncFrame('step1', Y.encodeStateVectorFromUpdate(state))));
          socket.send(Buffer.concat(syncFrame('step2', state)));
        }
        if (type !== 'update') return;
        const { relay = [frame], keep = [frame] } = spoil(seen.push(frame), seen) ?? {};
        kept.push(...keep);
        for (const other of sockets.clients) for (const each of relay) other.send(each);
      }),
    );
    await once(sockets, 'listening');
    onTestFinished(() => sockets.close());
    return `ws://127.0.0.1:${sockets.address().port}`;
  }

  test.each([
    ['passes one that is sound', () => {}, []],
    ['fails one that drops one edit', (nth) => nth === 2 && { relay: [] }, ['never got', 'out of order']],
    [
      'fails one that does not keep one',
      (nth) => nth === 2 && { keep: [] },
      ['Stored states that are wrong: 1'],
    ],
    [
      'fails one that swaps two',
      (nth, seen) => (nth === 1 || nth === 2) && { relay: nth === 1 ? [] : seen.toReversed() },
      ['out of order: 2'],
    ],
  ])('it %s', async (_, spoil, failures) => {
    const { code, report } = await run(SMALL, '--url', await server(spoil));
    expect([code, report.failures]).toEqual([
      Math.sign(failures.length),
      failures.map((words) => expect.stringContaining(words)),
    ]);
  });

  test('a dropped edit is found before a reconnect can bring it', async () => {
    const storm = SMALL.replace(/]$/, ', { kind: hold, seconds: 0.1, fault: reconnect-storm }]');
    const { report } = await run(storm, '--url', await server((nth) => nth === 2 && { relay: [] }));
    expect(report.figures).toMatchObject({ lost: 2, recovered_percent: 100 });
  });
});

test('it ramps, spikes, soaks and storms a hub over two threads, writes its reports, and calls a webhook', async () => {
  const { url } = await hub({ jwtSecret: SECRET });
  const posted = [];
  const webhook = await serve(async (request, response) =>
    response.end(String(posted.push(await json(request)))),
  );
  const recording = file(
    JSON.stringify({ endContent: 'ab', txns: [{ patches: [[0, 0, 'a']] }, { patches: [[1, 0, 'b']] }] }),
    'typing.json',
  );
  const html = join(newFolder(), 'report.html');
  const scenario = `threads: 2\ntypists_per_document: 2\nrecording: ${recording}\nphases:
  - { kind: ramp, clients: 20, seconds: 0.5 }
  - { kind: spike, clients: 30, seconds: 1 }
  - { kind: soak, seconds: 1, document_seconds: 0.9 }
  - { kind: hold, seconds: 1 }
  - { kind: hold, seconds: 1, fault: reconnect-storm }`;
  const { code, report } = await run(
    scenario,
    '--url',
    url,
    '--token',
    await sign(),
    '--html',
    html,
    '--webhook',
    webhook,
  );
  expect([code, report.failures, report.errors]).toEqual([0, [], []]);
  expect(report.figures).toMatchObject({
    clients: 50,
    documents: 10,
    lost: 0,
    recovered_percent: 100,
    p99_ms: expect.any(Number),
  });
  expect(posted).toMatchObject([{ passed: true, figures: report.figures }]);
  expect(readFileSync(html, 'utf8')).toMatch(/Deliveries a second<\/h2>\s*<svg/);

  const { p99_ms, deliveries_per_second } = report.figures;
  const regressions = (baseline) => against(report, baseline).failures.length;
  expect(
    [1.05, 1.15].map((factor) =>
      regressions({ p99_ms: p99_ms / factor, deliveries_per_second: deliveries_per_second * factor }),
    ),
  ).toEqual([0, 2]);
  expect(findings({ ...report, generator_was_bottleneck: true }).join()).toContain('generator was itself');
  expect(await reportHtml({ ...report, scenario: '<script>' })).not.toContain('<script>');
});

test('clients that are refused fail the run, which says why', async () => {
  const { url } = await hub({ jwtSecret: SECRET });
  const { code, stdout } = await run('phases: [{ kind: spike, clients: 5, seconds: 1 }]', '--url', url);
  expect([code, stdout]).toEqual([
    1,
    expect.stringMatching(/4401 AUTHENTICATION_FAILED.*Connected, %: 0.*No edit was made/s),
  ]);
});

test('on a cluster of its own, everyone recovers from each fault, and nothing is lost', async () => {
  const faults = [
    'latency',
    'partition',
    'slow-readers',
    'memory-pressure',
    'kill-redis',
    'kill-postgres',
    'kill-node',
  ];
  const phases = [
    { kind: 'ramp', clients: 10, seconds: 0.1 },
    { kind: 'hold', seconds: 2 },
    ...faults.map((fault) => ({ kind: 'hold', seconds: 0.5, fault })),
  ];
  const { report } = await run(`stores: cluster\nphases: ${JSON.stringify(phases)}`);
  expect(report.recoveries).toMatchObject(faults.map((fault) => ({ fault, recovered_percent: 100 })));
  expect(report.figures).toMatchObject({ lost: 0, documents: 2, wrong_documents: 0 });
});

describe('a scenario', () => {
  const RAMP = 'phases:\n  - { kind: ramp, clients: 5, seconds: 1 }\n';

  test('is built in, or reads the same however it was saved', () => {
    for (const name of BUILT_IN) expect(readScenario(name).phases.length).toBeGreaterThan(1);
    const saved = Buffer.from(`\ufeff${RAMP.replaceAll('\n', '\r\n')}`, 'utf16le');
    expect(readScenario(file(saved)).phases).toEqual([{ kind: 'ramp', clients: 5, seconds: 1 }]);
  });

  test.each([
    [`${RAMP}  - kind: hold\n    secnds: 1`, 'line 4: secnds: there is no such field'],
    [`${RAMP}  - kind: hold\n    seconds: ten`, 'line 4: seconds: .*number'],
    [`${RAMP}  - kind: hold`, 'line 3: seconds'],
    [`${RAMP}  - kind: wait`, 'line 3: kind: .*soak'],
    [`${RAMP}\tthreads: 1`, 'line 3: Tabs'],
    [
      `${RAMP}  - kind: hold\n    seconds: 1\n    fault: kill-redis`,
      'line 5: fault: this needs "stores: cluster"',
    ],
    [`${RAMP}recording: absent.json`, 'line 3: recording: there is no'],
    ['', 'line 1'],
  ])('with a mistake is refused with its line: %j', (text, words) => {
    expect(() => readScenario(file(text))).toThrow(new RegExp(words));
  });

  test("breaks no server but the tool's own, and flags are checked before it runs", async () => {
    const { url } = await hub();
    await fails(weft(['load', 'chaos', '--url', url]), /line \d+: fault: .*leave out --url/);
    await fails(weft(['load', 'quik']), 'one of quick');
    await fails(weft(['load', 'quick', '--url', url, '--baseline', file('{}')]), 'is not a report');
  });
});
