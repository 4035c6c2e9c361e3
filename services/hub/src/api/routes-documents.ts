import { randomUUID } from 'node:crypto';
import { z } from '@hono/zod-openapi';
import { parseDocumentId, rootOf, WeftError } from '@weft/protocol';
import type { Grant } from '../access/grant.ts';
import { demand, lockGuard, may } from '../access/policy.ts';
import { invalid } from '../input.ts';
import type { Log } from '../log/log.ts';
import type { Address, DocumentKey } from '../store/address.ts';
import type { Family, Page, StoredDocument } from '../store/documents.ts';
import type { Forks } from '../store/forks.ts';
import { atMost } from '../timing/deadline.ts';
import { type CopyParts, copiesOf } from './copies.ts';
import { type FindingParts, find } from './finding.ts';
import { APP_METADATA } from './metadata.ts';
import {
  CURSOR_RULE,
  noContent,
  ok,
  PAGING,
  page,
  type Route,
  route,
  wrapped,
  wrappedPage,
} from './route.ts';

export interface DocumentParts extends FindingParts, CopyParts {
  readonly forks: Forks;
  readonly log: Pick<Log, 'read'>;
}

/** How long the answer to a purge waits for the log to be emptied. */
const ERASE_LOG_MS = 5000;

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
    deleted: z.literal(true).optional().describe('Only in the list of deleted documents'),
    metadata: APP_METADATA,
    created_at: z.iso.datetime(),
    updated_at: z.iso.datetime(),
  })
  .openapi('Document');

function present(document: StoredDocument): z.infer<typeof METADATA> {
  const { id, title, type, workspace, owner, version, size, locked, metadata, createdAt, updatedAt } =
    document;
  const times = { created_at: createdAt.toISOString(), updated_at: updatedAt.toISOString() };
  return {
    id,
    title,
    type,
    workspace_id: workspace,
    owner_id: owner,
    version,
    size,
    locked,
    ...(document.deleted && { deleted: true }),
    metadata,
    ...times,
  };
}

function encodeCursor({ updatedAt, key }: StoredDocument): string {
  return Buffer.from(`${updatedAt.getTime()}.${key}`).toString('base64url');
}

function decodeCursor(cursor: string): Page['after'] {
  const [, time, key] = /^(\d{1,14})\.(\d{1,15})$/.exec(Buffer.from(cursor, 'base64url').toString()) ?? [];
  if (!time) throw invalid(`The query parameter "cursor" ${CURSOR_RULE}.`);
  return { updatedAt: new Date(Number(time)), key: Number(key) as DocumentKey };
}

function parentOnly(address: Address): Address {
  if (rootOf(address.id) === address.id) return address;
  throw invalid(
    'This is the id of a subdocument, which is created, locked and deleted through its parent. Use the id of the parent.',
  );
}

/** Returns the address for a caller's new document. Throws if the caller may not create it. */
function newAddress(grant: Grant, id: string): Address {
  const address = parentOnly({ workspace: grant.workspace, id: parseDocumentId(id) });
  demand(grant, 'write', address);
  return address;
}

const idTaken = (): WeftError =>
  new WeftError(
    'CONFLICT',
    'A document with this id already exists. If that document is deleted, restore or purge it.',
  );

function created(document: StoredDocument): Response {
  const response = ok(present(document), {}, 201);
  response.headers.set('Location', `/api/documents/${encodeURIComponent(document.id)}`);
  return response;
}

export function documentRoutes(parts: DocumentParts): Route[] {
  const { documents, registry, editCounter, forks, log, loader } = parts;

  /** Empties the log of a purged document now. The next checkpoint drops any entry that this misses. */
  async function eraseLog(family: Family): Promise<void> {
    for (const { key } of family) await (await log.read(key)).trim();
  }

  /** Waits until the open rooms have seen a change, so that the caller is answered only after that. */
  async function applied(change: Promise<Family>): Promise<StoredDocument> {
    const family = await change;
    if (!family[0]) throw new WeftError('DOCUMENT_DELETED', 'The document has been purged.');
    await Promise.all(family.map(({ key }) => registry.changed(key)));
    return family[0];
  }

  return [
    route({
      method: 'get',
      path: '/api/documents',
      needs: 'read',
      summary: 'List documents, latest change first',
      query: z.object({
        ...PAGING,
        type: TYPE.optional(),
        deleted: z
          .enum(['true', 'false'])
          .default('false')
          .describe("List the deleted documents: all of them for an admin, and an editor's own"),
      }),
      responses: { 200: wrappedPage(METADATA) },
      async handle({ grant, query: { limit, cursor, type, ...query } }) {
        const deleted = query.deleted === 'true';
        if (deleted) demand(grant, 'delete');
        const owner = deleted && !may(grant, 'administer') ? grant.sub : undefined;
        const after = cursor === undefined ? undefined : decodeCursor(cursor);
        await editCounter.flush();
        return page(
          await documents.list(grant, { limit: limit + 1, type, deleted, owner, after }),
          limit,
          present,
          encodeCursor,
        );
      },
    }),

    route({
      method: 'post',
      path: '/api/documents',
      needs: 'write',
      summary: 'Create a document',
      body: z.strictObject({
        id: z.string().optional().describe('A random one, if absent'),
        title: TITLE.optional().describe('The id, if absent'),
        type: TYPE.optional().describe('`text`, if absent'),
        metadata: APP_METADATA.optional(),
      }),
      responses: { 201: wrapped('The new document', METADATA) },
      async handle({ grant, body: { id, ...draft } }) {
        const address = newAddress(grant, id ?? randomUUID());
        // If the app has a document with this id, creating an empty one would hide the app's document for good.
        const content = id === undefined ? undefined : await loader.contentFor(address, grant);
        const document = await documents.createFilled(address, { ...draft, owner: grant.sub }, content, true);
        if (!document) throw idTaken();
        return created(document);
      },
    }),

    route({
      method: 'post',
      path: '/api/documents/{id}/fork',
      needs: 'write',
      summary: 'Copy a document with its subdocuments, so that a PUT of its state merges it back',
      body: z.strictObject({
        id: z.string().optional().describe('A random one, if absent'),
        title: TITLE.optional().describe("The original's, if absent"),
      }),
      responses: { 201: wrapped('The copy', METADATA) },
      async handle(call) {
        const { id, title } = call.body;
        const original = await find(parts, parentOnly(call.address));
        const grant = await call.grantFor(undefined);
        const copy = newAddress(grant, id ?? randomUUID());
        demand(grant, 'write', { ...copy, workspace: original.workspace });
        if (id !== undefined && (await loader.contentFor(copy, grant))) throw idTaken();
        const { type, metadata } = original;
        const draft = { title: title ?? original.title, type, metadata, owner: grant.sub };
        const copies = await copiesOf(parts, call, original, { ...copy, draft });
        if ((await forks.create(copies)) === 'id-taken') throw idTaken();
        return created(await find(parts, copy));
      },
    }),

    route({
      method: 'get',
      path: '/api/documents/{id}',
      needs: 'read',
      summary: "Read a document's metadata",
      responses: { 200: wrapped('The document', METADATA) },
      handle: async ({ address }) => ok(present(await find(parts, address))),
    }),

    route({
      method: 'patch',
      path: '/api/documents/{id}',
      needs: 'write',
      summary: 'Rename, lock or unlock a document, or set its type or metadata',
      body: z
        .strictObject({
          title: TITLE.optional(),
          type: TYPE.optional(),
          locked: z.boolean().optional(),
          metadata: APP_METADATA.optional(),
        })
        .refine(
          (changes) => Object.keys(changes).length > 0,
          'must have at least one of "title", "locked", "type" and "metadata"',
        ),
      responses: { 200: wrapped('The document', METADATA) },
      async handle({ grant, address, body }) {
        if (body.locked !== undefined) demand(grant, 'administer', address);
        const document = await find(parts, parentOnly(address));
        return ok(present(await applied(documents.amend(document.key, body, grant.sub, lockGuard(grant)))));
      },
    }),

    route({
      method: 'delete',
      path: '/api/documents/{id}',
      needs: 'delete',
      summary: 'Delete a document',
      query: z.object({ purge: z.enum(['true', 'false']).default('false').describe('Erase it for good') }),
      responses: { 204: { description: 'Deleted. Its clients are closed with 4410' } },
      async handle({ grant, address, query }) {
        const purge = query.purge === 'true';
        if (purge) demand(grant, 'administer', address);
        const document = await find(parts, parentOnly(address), { evenDeleted: purge });
        demand(grant, 'delete', document);
        if (purge) {
          const purged = documents.purge(document.key, grant.sub);
          await applied(purged);
          await atMost(ERASE_LOG_MS, eraseLog(await purged));
        } else await applied(documents.setDeleted(document.key, true, grant.sub, lockGuard(grant)));
        return noContent();
      },
    }),

    route({
      method: 'post',
      path: '/api/documents/{id}/restore',
      needs: 'delete',
      summary: 'Undo the deletion of a document',
      responses: { 200: wrapped('The document', METADATA) },
      async handle({ grant, address }) {
        const document = await find(parts, parentOnly(address), { evenDeleted: true });
        demand(grant, 'delete', document);
        if (!document.deleted) return ok(present(document));
        return ok(
          present(await applied(documents.setDeleted(document.key, false, grant.sub, lockGuard(grant)))),
        );
      },
    }),
  ];
}
