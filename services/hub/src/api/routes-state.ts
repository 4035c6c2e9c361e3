import { z } from '@hono/zod-openapi';
import { deletedClocks, type Update } from '@weft/protocol';
import type { Content } from '../rooms/content.ts';
import { checkFirstUpdate } from '../rooms/refusals.ts';
import { EDIT_MS, type Room } from '../rooms/room.ts';
import { within } from '../timing/deadline.ts';
import { LARGE_DELETION } from '../workers/large-deletion.ts';
import { CONDITIONS, conditionOf } from './conditions.ts';
import { readingRoutes } from './reading.ts';
import { BINARY, type Call, ok, type Route, route, wrapped } from './route.ts';
import { type WritingParts, write, writeChange } from './writing.ts';

/** Decides from the ids alone, so that an ordinary update needs no Y.Doc. */
function mayDeleteMuch(content: Content, update: Update): boolean {
  const news = content.items > 0 && content.news(update);
  if (!news) return false;
  return deletedClocks(news) >= Math.min(LARGE_DELETION.least, content.items * LARGE_DELETION.share);
}

/** Routes for a document's Yjs state and its awareness. */
export function stateRoutes(parts: WritingParts): Route[] {
  const { registry, workers, settings } = parts;

  function merge(call: Call, room: Room, update: Update): Promise<void> {
    const author = { user: call.grant.sub };
    const risky = mayDeleteMuch(room.content, update);
    if (!risky && !conditionOf(call)) {
      const message =
        'The update is not stored yet, but may still be. It is safe to send the same update again.';
      return within(EDIT_MS, room.submit(update, author), message);
    }
    return writeChange(parts, call, room, async (state) => {
      if (!room.screening.isOrdinary(update, author)) await room.check(update, author);
      return {
        ...update,
        deletesMuch: risky && (await workers.run('deletesMuch', (await state()).bytes, update.bytes)),
      };
    });
  }

  return [
    ...readingRoutes(workers, '/api/documents/{id}', 'a document', ({ address }) =>
      registry.use(address, undefined, (room) => room.state()),
    ),

    route({
      method: 'put',
      path: '/api/documents/{id}/state',
      needs: 'write',
      summary: 'Merge a Yjs update into a document',
      description:
        'V1 or V2; as bytes, gzip, base64, or JSON (`{"state": base64}`, an array of bytes, a Buffer).',
      reads: { headers: CONDITIONS, body: { required: true, content: BINARY } },
      responses: { 204: { description: 'The update is stored' } },
      async handle(call) {
        const update = await workers.run(
          'decodeUpdateBody',
          await call.bytes(),
          settings.maxMessageBytes,
          settings.maxDocumentItems,
        );
        return write(
          parts,
          call,
          (room) => merge(call, room, update),
          () => checkFirstUpdate(update, settings),
        );
      },
    }),

    route({
      method: 'get',
      path: '/api/documents/{id}/presence',
      needs: 'read',
      summary: 'List who is in a document',
      responses: {
        200: wrapped(
          'Each client, with its presence state',
          z.array(
            z.object({
              client_id: z.int(),
              sub: z.string().nullable().describe('Verified'),
              state: z.unknown(),
            }),
          ),
        ),
      },
      async handle({ address }) {
        const attendees = await registry.use(address, undefined, (room) => room.attendees());
        return ok(
          attendees.map(({ client, user, state }) => ({ client_id: client, sub: user ?? null, state })),
        );
      },
    }),
  ];
}
