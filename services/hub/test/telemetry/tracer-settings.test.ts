import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { expect, onTestFinished, test, vi } from 'vitest';
import { readTracing } from '../../src/telemetry/tracer-settings.ts';
import { serve } from '../support/http.ts';
import { hub } from '../support/hub.ts';

const BASE = 'http://collector.test';
const USUAL = { url: `${BASE}/v1/traces`, protocol: 'http/protobuf', joinsCallers: true };

test.each([
  [undefined, {}, undefined],
  [`${BASE}/`, {}, USUAL],
  [BASE, { OTEL_SDK_DISABLED: 'TRUE' }, undefined],
  [BASE, { OTEL_SDK_DISABLED: 'false', OTEL_TRACES_EXPORTER: '' }, USUAL],
  [BASE, { OTEL_SDK_DISABLED: '1' }, USUAL, /"1" in OTEL_SDK_DISABLED/],
  [BASE, { OTEL_TRACES_EXPORTER: 'None' }, undefined],
  [BASE, { OTEL_TRACES_EXPORTER: 'zipkin, otlp' }, USUAL, /"zipkin" in OTEL_TRACES_EXPORTER/],
  [undefined, { OTEL_TRACES_EXPORTER: 'otlp' }, { ...USUAL, url: 'http://localhost:4318/v1/traces' }],
  [undefined, { OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: `${BASE}/in` }, { ...USUAL, url: `${BASE}/in` }],
  [BASE, { OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: `${BASE}/in` }, { ...USUAL, url: `${BASE}/in` }],
  [BASE, { OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: 'collector:4318' }, undefined, /is not a URL/],
  [BASE, { OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' }, undefined, /does not support gRPC/],
  [
    BASE,
    { OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc', OTEL_EXPORTER_OTLP_TRACES_PROTOCOL: 'http/json' },
    { ...USUAL, protocol: 'http/json' },
  ],
  [BASE, { OTEL_PROPAGATORS: 'none' }, { ...USUAL, joinsCallers: false }],
  [BASE, { OTEL_PROPAGATORS: 'b3,tracecontext' }, USUAL, /"b3" in OTEL_PROPAGATORS/],
])('with the endpoint %s and %j, tracing is %j', (endpoint, environment, tracing, ...expected) => {
  const warnings = [];
  expect(readTracing(endpoint, environment, (text) => warnings.push(text))).toEqual(tracing);
  expect(warnings).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
});

const CALLER = 'ab'.repeat(16);

/** What a collector receives from a hub that answers one request and stops. `environment` gets the collector's URL. */
async function exported(environment) {
  const posts = [];
  const collector = await serve(async (request, response) => {
    posts.push({ url: request.url, headers: request.headers, body: await buffer(request) });
    response.end('{}');
  });
  for (const [name, value] of Object.entries(environment(collector))) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
  const server = await hub();
  const headers = { traceparent: `00-${CALLER}-${'cd'.repeat(8)}-01` };
  await server.request('GET', '/api/documents', { headers });
  await server.close();
  return posts;
}

test.each([
  ['OTEL_SDK_DISABLED', 'true'],
  ['OTEL_TRACES_EXPORTER', 'none'],
  ['OTEL_TRACES_SAMPLER', 'always_off'],
])('with %s=%s a collector receives nothing', async (name, value) => {
  expect(await exported((url) => ({ OTEL_EXPORTER_OTLP_ENDPOINT: url, [name]: value }))).toEqual([]);
});

test('OTEL_EXPORTER_OTLP_TRACES_ENDPOINT alone turns tracing on, and the other variables shape the export', async () => {
  const posts = await exported((url) => ({
    OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: `${url}/in`,
    OTEL_EXPORTER_OTLP_TRACES_PROTOCOL: 'http/json',
    OTEL_EXPORTER_OTLP_HEADERS: 'x-team=docs',
    OTEL_EXPORTER_OTLP_COMPRESSION: 'gzip',
    OTEL_SERVICE_NAME: 'sync',
    OTEL_RESOURCE_ATTRIBUTES: 'region=north',
    OTEL_SPAN_ATTRIBUTE_COUNT_LIMIT: '1',
    OTEL_PROPAGATORS: 'none',
  }));
  await expect.poll(() => posts).toMatchObject([{ url: '/in', headers: { 'x-team': 'docs' } }]);
  const [{ resource, scopeSpans }] = JSON.parse(gunzipSync(posts[0].body)).resourceSpans;
  const attributes = Object.fromEntries(
    resource.attributes.map(({ key, value }) => [key, value.stringValue]),
  );
  expect(attributes).toMatchObject({ 'service.name': 'sync', region: 'north' });
  const [span] = scopeSpans[0].spans;
  expect(span.attributes).toHaveLength(1);
  expect(span.traceId).not.toBe(CALLER);
});
