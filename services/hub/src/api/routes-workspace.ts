import { z } from '@hono/zod-openapi';
import { WeftError } from '@weft/protocol';
import { ROLES } from '../access/claims.ts';
import type { Events } from '../store/events.ts';
import { EVENT_TYPES } from '../store/hub-event.ts';
import type { Hit, Search } from '../store/search.ts';
import type { Indexer } from '../upkeep/indexer.ts';
import { CURSOR_RULE, ok, PAGING, page, type Route, route, wrapped, wrappedPage } from './route.ts';

const COUNT = z.coerce
  .number(CURSOR_RULE)
  .pipe(z.int(CURSOR_RULE).min(0))
  .default(0)
  .describe('The `next_cursor` of the page before');

const HIT = z.object({
  id: z.string(),
  title: z.string(),
  type: z.string(),
  owner_id: z.string().nullable(),
  locked: z.boolean(),
  updated_at: z.iso.datetime(),
  snippet: z.string().describe('Plain text'),
});

const EVENT = z
  .object({
    id: z.int(),
    type: z.enum(EVENT_TYPES),
    timestamp: z.iso.datetime(),
    data: z.object({
      workspace_id: z.string(),
      document_id: z.string(),
      version: z.int(),
      users: z.array(z.string()),
      last_user: z.string().nullable().optional().describe('Who made the latest change'),
      version_id: z.int().optional(),
      purged: z.boolean().optional(),
    }),
  })
  .openapi('Event');

interface WorkspaceParts {
  readonly search: Search;
  /** There is none if search is off. */
  readonly indexer: Indexer | undefined;
  readonly events: Events;
}

/** What concerns a token, and all the documents that it reaches. */
export function workspaceRoutes({ search, indexer, events }: WorkspaceParts): Route[] {
  return [
    route({
      method: 'get',
      path: '/api/me',
      needs: 'read',
      inMaintenance: true,
      summary: 'Say who the caller is',
      responses: {
        200: wrapped(
          'With no access control there is no `sub`',
          z.object({
            sub: z.string().optional(),
            name: z.string().optional(),
            role: z.enum(ROLES),
            workspace: z.string(),
          }),
        ),
      },
      handle: ({ grant: { sub, name, role, workspace } }) => ok({ sub, name, role, workspace }),
    }),

    route({
      method: 'get',
      path: '/api/search',
      needs: 'read',
      summary: 'Search titles and content, best first',
      query: z.object({
        q: z
          .string()
          .default('')
          .describe('Words that must all be there. Quotes make a phrase, and a minus excludes'),
        limit: PAGING.limit.unwrap().max(100).default(20),
        cursor: COUNT,
      }),
      responses: { 200: wrappedPage(HIT) },
      async handle({ grant, query: { q, limit, cursor } }) {
        if (!indexer)
          throw new WeftError('NOT_FOUND', 'Search is off on this hub. Set SEARCH=true to turn it on.');
        // Later pages leave the index as it is, so that they follow on from the first.
        if (cursor === 0) await indexer.catchUp(grant);
        const present = ({ owner, updatedAt, ...hit }: Hit): z.infer<typeof HIT> => ({
          ...hit,
          owner_id: owner,
          updated_at: updatedAt.toISOString(),
        });
        return page(await search.find(grant, q, limit + 1, cursor), limit, present, () =>
          String(cursor + limit),
        );
      },
    }),

    route({
      method: 'get',
      path: '/api/events',
      needs: 'administer',
      summary: 'Read the events of the last seven days, oldest first',
      description: 'There is always a `next_cursor`, with which to ask for what happens later.',
      query: z.object({ ...PAGING, cursor: COUNT }),
      responses: { 200: wrappedPage(EVENT) },
      async handle({ grant, query: { limit, cursor } }) {
        const found = await events.list(grant, cursor, limit);
        return ok(found, { next_cursor: String(found.at(-1)?.id ?? cursor) });
      },
    }),
  ];
}
