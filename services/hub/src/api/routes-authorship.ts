import { z } from '@hono/zod-openapi';
import { EMPTY_UPDATE, WeftError } from '@weft/protocol';
import { invalid } from '../input.ts';
import type { Log } from '../log/log.ts';
import { compactNow } from '../rooms/mending.ts';
import type { Room } from '../rooms/room.ts';
import type { Settings } from '../settings.ts';
import type { History } from '../store/history.ts';
import { pack, type Stored } from '../workers/packed.ts';
import { findVersion } from './finding.ts';
import { ROOT } from './reading.ts';
import { noContent, okJson, type Route, route, wrapped } from './route.ts';
import { type WritingParts, withContent } from './writing.ts';

export interface AuthorshipParts extends WritingParts {
  readonly history: History;
  readonly log: Pick<Log, 'deaf'>;
  readonly settings: WritingParts['settings'] & Pick<Settings, 'historyDays' | 'keepDeleted'>;
}

const VERSION_ID = z.coerce
  .number('must be the id of a version, or 0 for the empty document')
  .pipe(z.int32().min(0));

const CREDITED = {
  user: z.string().nullable(),
  at: z.iso.datetime().nullable().describe('To the minute'),
  text: z.string().optional().describe('In a text'),
  path: z
    .array(z.union([z.string(), z.int()]))
    .optional()
    .describe('In a map or an array'),
};

const STEP = { op: z.enum(['keep', 'insert', 'delete']), ...CREDITED };

export const CHANGE = z
  .object({
    ...STEP,
    before: z.unknown().optional(),
    after: z.unknown().optional(),
    changes: z.array(z.object(STEP)).optional().describe('Of a text inside a map or an array'),
  })
  .openapi('Change');

/** Who wrote what. */
export function authorshipRoutes(parts: AuthorshipParts): Route[] {
  const { registry, workers, versions, history, settings } = parts;
  const stateOf = async ({ key }: Room, version: number): Promise<Uint8Array> =>
    version === 0 ? EMPTY_UPDATE : (await findVersion(versions, key, version)).bytes;

  return [
    route({
      method: 'get',
      path: '/api/documents/{id}/authors',
      needs: 'read',
      summary: 'Say who wrote each part of a root, and when',
      query: z.object({ root: ROOT }),
      responses: {
        200: wrapped('Joined, the texts are the root as format=text gives it', z.array(z.object(CREDITED))),
      },
      handle: ({ address, query: { root } }) =>
        registry.use(address, undefined, (room) =>
          withContent(room, async (stored) =>
            okJson(await workers.run('authors', stored, pack(await room.credits()), root)),
          ),
        ),
    }),

    route({
      method: 'get',
      path: '/api/documents/{id}/changes',
      needs: 'read',
      summary: 'Say what changed in a root between two versions, and by whom',
      query: z.object({
        root: ROOT,
        from: VERSION_ID.describe('A version. 0 is the empty document'),
        to: VERSION_ID.optional().describe('A later version. Now, if absent'),
      }),
      responses: { 200: wrapped('In the order of the root', z.array(CHANGE)) },
      handle({ address, query: { root, from, to } }) {
        if (to !== undefined && to < from)
          throw invalid('The query parameter "to" must not be an earlier version than "from".');
        return registry.use(address, undefined, async (room) => {
          const before = await stateOf(room, from);
          const after = to === undefined ? undefined : await stateOf(room, to);
          const compare = async (stored: Stored): Promise<Response> =>
            okJson(await workers.run('changes', before, stored, pack(await room.credits()), root));
          return after ? compare(after) : withContent(room, compare);
        });
      },
    }),

    route({
      method: 'delete',
      path: '/api/documents/{id}/history',
      needs: 'administer',
      summary: 'Erase all deleted content that the hub keeps of a document, apart from its versions',
      description: 'A revert can then no longer bring that content back. Authorship stays.',
      responses: { 204: { description: 'Erased' } },
      handle({ address }) {
        if (settings.keepDeleted)
          throw new WeftError(
            'CONFLICT',
            'With KEEP_DELETED, deleted content is part of the document. Only purging the document erases that content.',
          );
        return registry.use(address, undefined, async (room) => {
          if (!(await compactNow(room)))
            throw new WeftError('SERVICE_UNAVAILABLE', 'Another hub is compacting the document. Try again.');
          // If Redis is down, the compaction could not trim the document's stream.
          if (parts.log.deaf)
            throw new WeftError(
              'SERVICE_UNAVAILABLE',
              'Redis is down, and may still have deleted content. Try again when Redis is back.',
            );
          await history.erase(room.key);
          return noContent();
        });
      },
    }),
  ];
}
