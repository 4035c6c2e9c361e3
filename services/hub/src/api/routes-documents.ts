import { randomUUID } from 'node:crypto';
import { z } from '@hono/zod-openapi';
import { parseDocumentId, WeftError } from '@weft/protocol';
import { deleted, notFound } from '../rooms/refusals.ts';
import type { Registry } from '../rooms/registry.ts';
import type { Touches } from '../rooms/touches.ts';
import type { Address, DocumentKey, Documents, Page, StoredDocument } from '../store/documents.ts';
import { invalid } from './request.ts';
import { noContent, ok, type Route, route, wrapped } from './route.ts';

export interface DocumentParts {
  readonly documents: Documents;
  readonly registry: Registry;
  readonly touches: Touches;
}

const TITLE = z.string().max(1000);
const TYPE = z
  .string()
  .regex(/^[^\p{Cc}\p{Cs}]{1,64}$/u, 'must have 1 to 64 characters, and no control character');

const METADATA = z
  .object({
    id: z.string(),
    title: z.string(),
    type: z.string(),
    workspace_id: z.string(),
    owner_id: z.string().nullable(),
    version: z.int().describe('Rises when the content changes'),
    size: z.int().describe('Stored bytes'),
    locked: z.boolean(),
    created_at: z.iso.datetime(),
    updated_at: z.iso.datetime(),
  })
  .openapi('Document');

function present(document: StoredDocument): z.infer<typeof METADATA> {
  const { id, title, type, workspace, owner, version, size, locked, createdAt, updatedAt } = document;
  const times = { created_at: createdAt.toISOString(), updated_at: updatedAt.toISOString() };
  return { id, title, type, workspace_id: workspace, owner_id: owner, version, size, locked, ...times };
}

function encodeCursor({ updatedAt, key }: StoredDocument): string {
  return Buffer.from(`${updatedAt.getTime()}.${key}`).toString('base64url');
}

function decodeCursor(cursor: string): Page['after'] {
  const [, time, key] = /^(\d{1,14})\.(\d{1,15})$/.exec(Buffer.from(cursor, 'base64url').toString()) ?? [];
  if (!time) throw invalid('cursor: not a next_cursor of this list.');
  return { updatedAt: new Date(Number(time)), key: Number(key) as DocumentKey };
}

export function documentRoutes({ documents, registry, touches }: DocumentParts): Route[] {
  async function find(address: Address, { evenDeleted = false } = {}): Promise<StoredDocument> {
    await touches.flush();
    const document = await documents.find(address);
    if (!document) throw notFound();
    if (document.deleted && !evenDeleted) throw deleted();
    return document;
  }

  /** The room has seen the change by the time that the caller is answered. */
  async function applied(change: Promise<StoredDocument | undefined>): Promise<StoredDocument> {
    const document = await change;
    if (!document) throw new WeftError('DOCUMENT_DELETED', 'The document has been purged.');
    await registry.changed(document.key);
    return document;
  }

  return [
    route({
      method: 'get',
      path: '/api/documents',
      summary: 'List documents, latest change first',
      query: z.object({
        limit: z.coerce.number().int().min(1).max(1000).default(50),
        cursor: z.string().optional().describe('The `next_cursor` of the page before'),
        type: TYPE.optional(),
      }),
      responses: { 200: wrapped('A page', z.array(METADATA), { next_cursor: z.string().nullable() }) },
      async handle({ workspace, query: { limit, cursor, type } }) {
        const after = cursor === undefined ? undefined : decodeCursor(cursor);
        await touches.flush();
        const found = await documents.list(workspace, { limit: limit + 1, type, after });
        const last = found.length > limit ? found[limit - 1] : undefined;
        return ok(found.slice(0, limit).map(present), { next_cursor: last ? encodeCursor(last) : null });
      },
    }),

    route({
      method: 'post',
      path: '/api/documents',
      summary: 'Create a document',
      body: z.strictObject({
        id: z.string().optional().describe('A random one, if absent'),
        title: TITLE.optional().describe('The id, if absent'),
        type: TYPE.optional().describe('`text`, if absent'),
      }),
      responses: { 201: wrapped('The new document', METADATA) },
      async handle({ workspace, body: { id = randomUUID(), ...draft } }) {
        const document = await documents.create({ workspace, id: parseDocumentId(id) }, draft, true);
        if (!document)
          throw new WeftError('CONFLICT', 'A document has this id. If it is deleted, restore or purge it.');
        const response = ok(present(document), {}, 201);
        response.headers.set('Location', `/api/documents/${encodeURIComponent(document.id)}`);
        return response;
      },
    }),

    route({
      method: 'get',
      path: '/api/documents/{id}',
      summary: "Read a document's metadata",
      responses: { 200: wrapped('The document', METADATA) },
      handle: async ({ address }) => ok(present(await find(address))),
    }),

    route({
      method: 'patch',
      path: '/api/documents/{id}',
      summary: 'Rename, lock or unlock a document',
      body: z
        .strictObject({ title: TITLE.optional(), locked: z.boolean().optional() })
        .refine((changes) => Object.keys(changes).length > 0, 'give title, locked or both'),
      responses: { 200: wrapped('The document', METADATA) },
      async handle({ address, body }) {
        const { key } = await find(address);
        return ok(present(await applied(documents.amend(key, body))));
      },
    }),

    route({
      method: 'delete',
      path: '/api/documents/{id}',
      summary: 'Delete a document',
      query: z.object({ purge: z.enum(['true', 'false']).default('false').describe('Erase it for good') }),
      responses: { 204: { description: 'Deleted. Its clients are closed with 4410' } },
      async handle({ address, query }) {
        const purge = query.purge === 'true';
        const { key } = await find(address, { evenDeleted: purge });
        await applied(purge ? documents.purge(key) : documents.setDeleted(key, true));
        return noContent();
      },
    }),

    route({
      method: 'post',
      path: '/api/documents/{id}/restore',
      summary: 'Undo the deletion of a document',
      responses: { 200: wrapped('The document', METADATA) },
      async handle({ address }) {
        const { key } = await find(address, { evenDeleted: true });
        return ok(present(await applied(documents.setDeleted(key, false))));
      },
    }),
  ];
}
