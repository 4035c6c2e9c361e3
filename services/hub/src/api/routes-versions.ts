import { z } from '@hono/zod-openapi';
import { lockGuard } from '../access/policy.ts';
import type { Edit } from '../rooms/edit.ts';
import { deleted } from '../rooms/refusals.ts';
import type { Room } from '../rooms/room.ts';
import type { Events } from '../store/events.ts';
import { HUB_NAMES, type Version } from '../store/versions.ts';
import { CONDITIONS, conditionOf } from './conditions.ts';
import { editOnce } from './edit-once.ts';
import { type FindingParts, find, findVersion, noSuchVersion } from './finding.ts';
import { readingRoutes } from './reading.ts';
import { type Call, noContent, ok, PAGING, page, type Route, route, wrapped, wrappedPage } from './route.ts';
import { type WritingParts, write } from './writing.ts';

interface VersionParts extends WritingParts, FindingParts {
  readonly events: Events;
}

/** A version that has no name, or one of the hub's, is thinned in time. Only an admin may erase a version, so renaming must not do that. */
const LASTING_NAME = z
  .string()
  .min(1)
  .max(1000)
  .refine((name) => !HUB_NAMES.some((reserved) => reserved === name), 'is a name that only the hub gives');

const PATH = '/api/documents/{id}/versions';

const VERSION = z
  .object({
    id: z.int(),
    name: z.string().nullable().describe('An automatic version has none'),
    created_by: z.string().nullable(),
    editors: z.array(z.string()).describe('Who edited since the version before'),
    size: z.int(),
    created_at: z.iso.datetime(),
  })
  .openapi('Version');

function present({ id, name, createdBy, editors, size, createdAt }: Version): z.infer<typeof VERSION> {
  return { id, name, created_by: createdBy, editors, size, created_at: createdAt.toISOString() };
}

export function versionRoutes(parts: VersionParts): Route[] {
  const { versions, events, registry, workers } = parts;

  const idOf = ({ parameter }: Call): number => Number(/^\d{1,9}$/.exec(parameter('version')));
  const stored = async (call: Call): Promise<{ id: number; bytes: Uint8Array }> =>
    findVersion(versions, (await find(parts, call.address)).key, idOf(call));

  return [
    route({
      method: 'get',
      path: PATH,
      needs: 'read',
      summary: "List a document's versions, latest first",
      query: z.object({ ...PAGING, cursor: z.coerce.number().pipe(z.int32()).optional() }),
      responses: { 200: wrappedPage(VERSION) },
      async handle({ address, query: { limit, cursor } }) {
        const { key } = await find(parts, address);
        return page(await versions.list(key, limit + 1, cursor), limit, present, ({ id }) => String(id));
      },
    }),

    route({
      method: 'post',
      path: PATH,
      needs: 'write',
      summary: 'Save a version',
      body: z.strictObject({ name: z.string().max(1000).default('') }),
      responses: { 201: wrapped('The version', VERSION) },
      async handle({ address, grant, body: { name } }) {
        const document = await find(parts, address);
        const { bytes } = await registry.use(address, undefined, (room) => room.state());
        const saved = await versions.save({
          document,
          bytes,
          name,
          user: grant.sub,
          guard: lockGuard(grant),
        });
        if (!saved) throw deleted();
        return ok(present(saved), {}, 201);
      },
    }),

    route({
      method: 'patch',
      path: `${PATH}/{version}`,
      needs: 'write',
      summary: 'Name or rename a version',
      description: 'A version with a name is kept when old automatic versions are thinned.',
      body: z.strictObject({ name: LASTING_NAME }),
      responses: { 200: wrapped('The version', VERSION) },
      async handle(call) {
        const { key } = await find(parts, call.address);
        const named = await versions.rename(key, idOf(call), call.body.name, lockGuard(call.grant));
        if (!named) throw noSuchVersion();
        return ok(present(named));
      },
    }),

    route({
      method: 'delete',
      path: `${PATH}/{version}`,
      needs: 'administer',
      summary: 'Erase a version',
      responses: { 204: { description: 'Erased' } },
      async handle(call) {
        const { key } = await find(parts, call.address);
        if (!(await versions.delete(key, idOf(call)))) throw noSuchVersion();
        return noContent();
      },
    }),

    ...readingRoutes(workers, `${PATH}/{version}`, 'a version', async (call) =>
      workers.run('stateOf', (await stored(call)).bytes),
    ),

    route({
      method: 'post',
      path: `${PATH}/{version}/restore`,
      needs: 'write',
      summary: 'Restore a version, as a new edit that connected clients receive',
      description: 'The content that it replaces is first saved as a version.',
      reads: { headers: CONDITIONS },
      responses: { 204: { description: 'The edit, if any was needed, is stored' } },
      async handle(call) {
        const { id, bytes } = await stored(call);
        const user = call.grant.sub;
        let replaced: Uint8Array;
        const edit = ({ key }: Room): Edit => ({
          user,
          check: conditionOf(call),
          async make(state) {
            replaced = (await state()).bytes;
            return parts.clientIds.lend(key, user, (lastId) =>
              workers.run('restore', replaced, bytes, lastId),
            );
          },
          async before(sql, document) {
            await versions.save(
              { document, bytes: replaced, name: `Before restoring version ${id}`, user },
              sql,
            );
            await events.record(sql, 'version.restored', [{ key: document.key, users: [user] }], {
              version_id: id,
            });
          },
        });
        return write(parts, call, (room) => editOnce(room, edit(room)));
      },
    }),
  ];
}
