import { z } from '@hono/zod-openapi';
import type { Replacement } from '@weft/content/write';
import type { Update } from '@weft/protocol';
import { checkFirstUpdate } from '../rooms/refusals.ts';
import type { Room } from '../rooms/room.ts';
import { CONDITIONS, conditionOf } from './conditions.ts';
import { ROOT, readingRoutes } from './reading.ts';
import { invalid } from './request.ts';
import { BINARY, ok, type Route, route, wrapped } from './route.ts';
import { type WritingParts, write } from './writing.ts';

const FORMS: [RegExp, Replacement['form']][] = [
  [/^text\/plain\b/i, 'text'],
  [/^text\/(x-)?markdown\b/i, 'markdown'],
  [/^application\/([\w.-]+\+)?json\b/i, 'json'],
];
const TEXT = { schema: z.string() };
const EMPTY = Uint8Array.of(0, 0);

/** What is in a document. */
export function stateRoutes(parts: WritingParts): Route[] {
  const { registry, workers, clientIds, settings } = parts;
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
      responses: { 204: { description: 'The update is logged' } },
      async handle(call) {
        const update = await workers.run(
          'decodeUpdateBody',
          await call.bytes(),
          settings.maxMessageBytes,
          settings.maxDocumentItems,
        );
        const [check, user] = [conditionOf(call), call.grant.sub];
        const screened = async (room: Room): Promise<Update> => {
          if (!room.screening.isOrdinary(update, { user })) await room.check(update, { user });
          return update;
        };
        return write(
          parts,
          call,
          (room) =>
            check ? room.edit({ user, check, make: () => screened(room) }) : room.submit(update, { user }),
          () => checkFirstUpdate(update, settings),
        );
      },
    }),

    route({
      method: 'put',
      path: '/api/documents/{id}/content',
      needs: 'write',
      summary: 'Replace a root by the least edit',
      description:
        'Plain text makes a Y.Text, Markdown rich text, and JSON a map, an array or a ProseMirror document.',
      query: z.object({ root: ROOT }),
      reads: {
        headers: CONDITIONS,
        body: {
          required: true,
          content: { 'text/plain': TEXT, 'text/markdown': TEXT, 'application/json': { schema: z.unknown() } },
        },
      },
      responses: { 204: { description: 'The edit, if any was needed, is logged' } },
      async handle(call) {
        const type = call.header('content-type') ?? '';
        const form = FORMS.find(([pattern]) => pattern.test(type))?.[1];
        if (!form) throw invalid('Set Content-Type to text/plain, text/markdown or application/json.');
        const charset = /;\s*charset\s*=\s*"?([^\s";]+)/i.exec(type)?.[1];
        const text = await workers.run(
          'decodeTextBody',
          await call.bytes(),
          charset,
          settings.maxMessageBytes,
        );
        const replacement = { root: call.query.root, form, text, maxNesting: settings.maxNesting };
        const [check, user] = [conditionOf(call), call.grant.sub];
        return write(
          parts,
          call,
          (room) =>
            room.edit({
              user,
              check,
              make: ({ bytes }) =>
                clientIds.lend(room.key, user, (id) => workers.run('replace', bytes, replacement, id)),
            }),
          async () => checkFirstUpdate(await workers.run('replace', EMPTY, replacement), settings),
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
