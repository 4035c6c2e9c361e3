import { z } from '@hono/zod-openapi';
import { EDITOR_NAMES } from '@weft/content/editors/editor-names';
import { EDITS } from '@weft/content/edits';
import type { Replacement } from '@weft/content/write';
import { EMPTY_UPDATE } from '@weft/protocol';
import { invalid } from '../input.ts';
import { checkFirstUpdate } from '../rooms/refusals.ts';
import type { Room } from '../rooms/room.ts';
import { bodyLimits } from '../workers/content-body.ts';
import type { Change } from '../workers/deletion.ts';
import type { ClientId } from '../workers/editing.ts';
import type { Stored } from '../workers/packed.ts';
import { CONDITIONS } from './conditions.ts';
import { ROOT } from './reading.ts';
import { type Call, type Route, route } from './route.ts';
import { type WritingParts, withContent, write, writeChange } from './writing.ts';

const FORMS: [RegExp, Replacement['form']][] = [
  [/^text\/plain\b/i, 'text'],
  [/^text\/(x-)?markdown\b/i, 'markdown'],
  [/^application\/([\w.-]+\+)?json\b/i, 'json'],
];
const TEXT = { schema: z.string() };

const COMMON = {
  path: '/api/documents/{id}/content',
  needs: 'write',
  query: z.object({
    root: ROOT,
    editor: z
      .enum(EDITOR_NAMES)
      .optional()
      .describe('The editor to write for, if the root is still empty. `tiptap`, if absent'),
  }),
  responses: { 204: { description: 'The edit, if any was needed, is stored' } },
} as const;

type Make = (document: Stored, lastId?: ClientId) => Promise<Change | undefined>;

const charsetOf = (call: Call): string | undefined =>
  /;\s*charset\s*=\s*"?([^\s";]+)/i.exec(call.header('content-type') ?? '')?.[1];

/** Writes to one root of a document, by a caller who needs no Yjs. */
export function contentRoutes(parts: WritingParts): Route[] {
  const { workers, clientIds, settings } = parts;
  const { maxNesting } = settings;
  const limits = bodyLimits(settings);

  function writeRoot(call: Call, room: Room, make: Make): Promise<void> {
    return writeChange(parts, call, room, async () => {
      let change: Change | undefined;
      await clientIds.lend(room.key, call.grant.sub, async (lastId) => {
        change = await withContent(room, (stored) => make(stored, lastId));
        return change;
      });
      return change;
    });
  }

  return [
    route({
      ...COMMON,
      method: 'put',
      summary: 'Replace a root by the least edit',
      description:
        'Plain text makes a Y.Text, Markdown rich text, and JSON a map, an array or a ProseMirror document.',
      reads: {
        headers: CONDITIONS,
        body: {
          required: true,
          content: { 'text/plain': TEXT, 'text/markdown': TEXT, 'application/json': { schema: z.unknown() } },
        },
      },
      async handle(call) {
        const form = FORMS.find(([pattern]) => pattern.test(call.header('content-type') ?? ''))?.[1];
        if (!form) throw invalid('Set Content-Type to text/plain, text/markdown or application/json.');
        const text = await workers.run('decodeContent', await call.bytes(), form, charsetOf(call), limits);
        const replacement = { ...call.query, form, text, maxNesting };
        /** If the document has to be created, this is made beforehand, and need not be made again. */
        let first: Change | undefined;
        const make: Make = (document, id) => workers.run('replace', document, replacement, id);
        const work = (room: Room): Promise<void> =>
          writeRoot(call, room, async (...input) => (room.content.items === 0 && first) || make(...input));
        return write(parts, call, work, async () => {
          first = await make(EMPTY_UPDATE);
          checkFirstUpdate(first, settings);
        });
      },
    }),

    route({
      ...COMMON,
      method: 'patch',
      summary: 'Find and replace, or append, in a root',
      description:
        "The edits apply in order, to the root's Markdown, or to its text if it is a Y.Text. " +
        'Each `find` is literal text, and must match exactly once. If one does not, nothing is written, ' +
        'and the answer is 409 with `details.edit` and `details.count`.',
      reads: {
        headers: CONDITIONS,
        body: { required: true, content: { 'application/json': { schema: EDITS } } },
      },
      async handle(call) {
        const edits = await workers.run('decodeEdits', await call.bytes(), charsetOf(call), limits);
        const request = { ...call.query, edits, maxNesting, maxNodes: limits.maxNodes };
        return write(parts, call, (room) =>
          writeRoot(call, room, (document, id) => workers.run('patch', document, request, id)),
        );
      },
    }),
  ];
}
