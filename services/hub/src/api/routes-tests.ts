import { z } from '@hono/zod-openapi';
import { WeftError } from '@weft/protocol';
import { type LoadTest, type LoadTests, STATUSES } from '../store/load-tests.ts';
import type { Tester } from '../upkeep/tester.ts';
import { json, ok, type Route, route, wrapped } from './route.ts';

const TEST = z
  .object({
    id: z.int(),
    scenario: z.string(),
    status: z.enum(STATUSES),
    started_at: z.iso.datetime(),
    report: z
      .record(z.string(), z.unknown())
      .nullable()
      .describe('As `weft load --json` writes it, without its samples'),
  })
  .openapi('LoadTest');

const present = ({ report, ...test }: LoadTest): object => ({
  ...test,
  report: report && { ...report, samples: undefined },
});

export function testRoutes({ loadTests, tester }: { loadTests: LoadTests; tester: Tester }): Route[] {
  return [
    route({
      method: 'get',
      path: '/api/tests',
      needs: 'operate',
      inMaintenance: true,
      summary: 'List the last 50 load tests, latest first',
      responses: { 200: wrapped('The tests', z.array(TEST)) },
      async handle() {
        await tester.clearUp();
        return ok((await loadTests.list()).map(present));
      },
    }),

    route({
      method: 'post',
      path: '/api/tests/start',
      needs: 'operate',
      summary: 'Start a load test of the hub that answers',
      body: z.strictObject({ scenario: z.enum(['quick', 'load', 'stress']).default('quick') }),
      responses: { 202: wrapped('It has started', TEST) },
      handle: async ({ body }) => ok(present(await tester.start(body.scenario)), {}, 202),
    }),

    route({
      method: 'post',
      path: '/api/tests/stop',
      needs: 'operate',
      inMaintenance: true,
      summary: 'Stop the load test, on whichever hub it runs',
      responses: { 202: wrapped('Its checks still run', z.object({ stopping: z.boolean() })) },
      handle: async () => ok({ stopping: await loadTests.stop() }, {}, 202),
    }),

    route({
      method: 'get',
      path: '/api/tests/{test}/report',
      needs: 'operate',
      inMaintenance: true,
      summary: "Give a load test's whole report, bare",
      query: z.object({ format: z.enum(['json', 'html']).default('json') }),
      responses: { 200: json('The report', z.record(z.string(), z.unknown())) },
      async handle({ parameter, query }) {
        const report = (await loadTests.list(Number(/^\d{1,9}$/.exec(parameter('test')))))[0]?.report;
        if (!report) throw new WeftError('NOT_FOUND', 'There is no such report.');
        if (query.format === 'json') return Response.json(report);
        const { reportHtml } = await import('@weft/load/report-html');
        return new Response(await reportHtml(report), {
          headers: { 'Content-Type': 'text/html; charset=utf-8' },
        });
      },
    }),
  ];
}
