import { setTimeout as sleep } from 'node:timers/promises';
import { z } from '@hono/zod-openapi';
import { type DocumentId, WeftError } from '@weft/protocol';
import { IDENTIFIER, WORKSPACE } from '../access/grant.ts';
import { demand } from '../access/policy.ts';
import type { Directory, Listing } from '../connections/directory.ts';
import { type Address, nameOf } from '../store/address.ts';
import type { Documents } from '../store/documents.ts';
import type { Maintenance } from '../store/maintenance.ts';
import type { Revocations } from '../store/revocations.ts';
import { within } from '../timing/deadline.ts';
import type { clusterReport } from './cluster-report.ts';
import { noContent, ok, PAGING, page, type Route, route, wrapped, wrappedPage } from './route.ts';

export interface AdminParts {
  readonly directory: Directory;
  readonly documents: Pick<Documents, 'titles'>;
  readonly revocations: Revocations;
  readonly maintenance: Maintenance;
  readonly report: ReturnType<typeof clusterReport>;
}

/** Connections are listed during a database outage too, so their documents' titles are not waited for any longer. */
const TITLES_MS = 2000;

const CONNECTION = z
  .object({
    id: z.string(),
    node: z.int(),
    protocol: z.string(),
    address: z.string(),
    connected_at: z.iso.datetime(),
    sub: z.string().nullable(),
    name: z.string().nullable(),
    workspace_id: z.string().nullable(),
    documents: z.array(z.string()).describe('The first 20'),
    titles: z.array(z.string().nullable()).describe('Of `documents`, in order. Null where it is not known'),
  })
  .openapi('Connection');

const SAMPLES = z.record(z.string(), z.number()).describe('By their names in /metrics');

const REPORT = z.object({
  totals: SAMPLES,
  nodes: z.array(
    z.object({
      node: z.int(),
      started_at: z.iso.datetime(),
      database: z.enum(['ok', 'down']),
      redis: z.enum(['ok', 'down', 'off']),
      warnings: z
        .array(z.string())
        .optional()
        .describe("About the hub's settings. A hub of an older release gives none"),
      busiest_rooms: z.array(
        z.object({
          workspace_id: z.string(),
          id: z.string(),
          title: z.string().optional(),
          connections: z.int(),
          size: z.int(),
        }),
      ),
      metrics: SAMPLES,
    }),
  ),
});

const SWITCH = z.strictObject({ enabled: z.boolean() });

const addressesOf = ({ workspace_id: workspace, documents }: Listing): Address[] =>
  documents.map((id) => ({ workspace: workspace ?? '', id: id as DocumentId }));

export function adminRoutes({ directory, documents, revocations, maintenance, report }: AdminParts): Route[] {
  async function withTitles(listings: Listing[]): Promise<z.infer<typeof CONNECTION>[]> {
    const asked = documents.titles(listings.flatMap(addressesOf));
    const found = await within(TITLES_MS, asked, 'The titles took too long.').catch(() => []);
    const titles = new Map(found.map((document) => [nameOf(document), document.title]));
    return listings.map((listing) => ({
      ...listing,
      titles: addressesOf(listing).map((address) => titles.get(nameOf(address)) ?? null),
    }));
  }

  return [
    route({
      method: 'get',
      path: '/api/connections',
      needs: 'administer',
      inMaintenance: true,
      summary: "List the connections of all hubs: for an admin, those of the admin's workspace",
      query: z.object({ ...PAGING, document: z.string().normalize('NFC').optional() }),
      responses: { 200: wrappedPage(CONNECTION) },
      async handle({ grant, query }) {
        const found = await directory.list({ ...query, grant, limit: query.limit + 1 });
        return page(
          await withTitles(found),
          query.limit,
          (listing) => listing,
          ({ id }) => id,
        );
      },
    }),

    route({
      method: 'delete',
      path: '/api/connections/{connection}',
      needs: 'administer',
      summary: 'Kick a connection',
      responses: {
        204: { description: 'It is closed with 4403' },
        202: { description: 'Its hub did not answer, and is told through the database' },
      },
      async handle({ grant, parameter }) {
        const outcome = await directory.kick({ grant, id: parameter('connection') });
        if (outcome === 'unknown') throw new WeftError('NOT_FOUND', 'There is no such connection.');
        return outcome === 'done' ? noContent() : ok(null, {}, 202);
      },
    }),

    route({
      method: 'post',
      path: '/api/revocations',
      needs: 'revoke',
      inMaintenance: true,
      summary: 'Revoke one token, or all that a subject was issued until now',
      body: z
        .strictObject({
          jti: IDENTIFIER.optional(),
          sub: IDENTIFIER.optional(),
          workspace: WORKSPACE.optional().describe("Another than the token's own: for operators"),
          expires_at: z.iso
            .datetime({ offset: true })
            .optional()
            .describe('When the tokens expire anyway, so that this can be forgotten'),
        })
        .refine(
          ({ jti, sub }) => (jti === undefined) !== (sub === undefined),
          'must have either "jti" or "sub", but not both',
        ),
      responses: { 204: { description: 'Revoked. Their sockets are closed with 4401' } },
      async handle({ grant, body: { jti, sub, workspace = grant.workspace, expires_at } }) {
        if (workspace !== grant.workspace) demand(grant, 'operate');
        const expiresAt = expires_at === undefined ? undefined : new Date(expires_at);
        await revocations.add({
          workspace,
          claim: jti ? 'jti' : 'sub',
          value: (jti ?? sub) as string,
          expiresAt,
        });
        // A token's `iat` is in whole seconds, and one that is issued after this answer must count as later.
        if (sub) await sleep(1001 - (Date.now() % 1000));
        return noContent();
      },
    }),

    route({
      method: 'get',
      path: '/api/maintenance',
      needs: 'operate',
      inMaintenance: true,
      summary: 'Say whether maintenance mode is on',
      responses: { 200: wrapped('The mode', SWITCH) },
      handle: () => ok({ enabled: maintenance.enabled }),
    }),

    route({
      method: 'put',
      path: '/api/maintenance',
      needs: 'operate',
      inMaintenance: true,
      summary: 'Turn maintenance mode on or off, for all hubs',
      body: SWITCH,
      responses: { 200: wrapped('The mode', SWITCH) },
      async handle({ body }) {
        await maintenance.set(body.enabled);
        return ok(body);
      },
    }),

    route({
      method: 'get',
      path: '/api/metrics',
      needs: 'operate',
      inMaintenance: true,
      summary: 'Give the metrics of all hubs',
      responses: { 200: wrapped('Each hub, and their totals', REPORT) },
      handle: async () => ok(await report()),
    }),
  ];
}
