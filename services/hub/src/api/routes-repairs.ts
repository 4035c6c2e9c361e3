import { z } from '@hono/zod-openapi';
import { WeftError } from '@weft/protocol';
import { WORKSPACE } from '../access/grant.ts';
import { demand, may } from '../access/policy.ts';
import type { FoldingParts } from '../rooms/folding.ts';
import { dropWaiting, findWaiting } from '../rooms/mending.ts';
import type { Registry } from '../rooms/registry.ts';
import type { Room } from '../rooms/room.ts';
import type { Address, DocumentKey } from '../store/address.ts';
import { type FindingParts, find } from './finding.ts';
import {
  BINARY,
  type Call,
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

export interface RepairParts extends FoldingParts, FindingParts {
  readonly registry: Registry;
}

const IN_WORKSPACE = z.object({
  workspace: WORKSPACE.optional().describe("Another than the token's own: for operators"),
});
type DocumentCall = Call<z.infer<typeof IN_WORKSPACE>>;

const DAMAGED = z.object({
  workspace_id: z.string(),
  id: z.string(),
  title: z.string(),
  waiting_bytes: z.int().describe('Over 0 if the document has a hole'),
  set_aside: z.int().describe('How many updates'),
});

const DAMAGE = z.object({
  waiting: z
    .object({
      size: z.int(),
      missing: z
        .array(z.object({ client_id: z.int(), clock: z.int() }))
        .describe('The items that are waited for'),
    })
    .nullable(),
  set_aside: z
    .array(z.object({ digest: z.string(), size: z.int(), reason: z.string(), at: z.iso.datetime() }))
    .describe('The oldest 1000'),
});

const UPDATE = { 200: { description: 'One Yjs update (V1)', content: BINARY } };
const DROPPED = { 204: { description: 'Dropped, on every hub' } };

function addressOf({ grant, address, query: { workspace = grant.workspace } }: DocumentCall): Address {
  if (workspace !== grant.workspace) demand(grant, 'operate');
  return { ...address, workspace };
}

const noSuchUpdate = (): WeftError => new WeftError('NOT_FOUND', 'The document has no such update.');

function download(bytes: Uint8Array | undefined): Response {
  if (!bytes) throw noSuchUpdate();
  return new Response(bytes as Uint8Array<ArrayBuffer>, {
    headers: { 'Content-Type': 'application/octet-stream' },
  });
}

/**
 * Routes for the updates that a document's readers cannot see: those that wait for a missing one, and those set aside.
 */
export function repairRoutes(parts: RepairParts): Route[] {
  const { registry, repairs } = parts;
  const keyOf = async (call: DocumentCall): Promise<DocumentKey> => (await find(parts, addressOf(call))).key;
  const inRoom = <Result>(call: DocumentCall, work: (room: Room) => Promise<Result>): Promise<Result> =>
    registry.use(addressOf(call), undefined, work);
  const forAdmins = { needs: 'administer', query: IN_WORKSPACE, storedOnly: true } as const;

  return [
    route({
      method: 'get',
      path: '/api/damage',
      needs: 'administer',
      summary: 'List the documents that have a hole or set-aside updates: for an operator, of all workspaces',
      query: z.object({
        ...PAGING,
        cursor: z
          .string()
          .regex(/^\d{1,15}$/, CURSOR_RULE)
          .optional(),
      }),
      responses: { 200: wrappedPage(DAMAGED) },
      async handle({ grant, query: { limit, cursor } }) {
        const scope = may(grant, 'operate') ? undefined : grant;
        return page(
          await repairs.damaged(scope, Number(cursor ?? 0), limit + 1),
          limit,
          ({ workspace, id, title, waitingBytes, setAside }) => ({
            workspace_id: workspace,
            id,
            title,
            waiting_bytes: waitingBytes,
            set_aside: setAside,
          }),
          ({ key }) => String(key),
        );
      },
    }),

    route({
      ...forAdmins,
      method: 'get',
      path: '/api/documents/{id}/damage',
      summary: 'Say what is waiting in a document, and what was set aside',
      responses: { 200: wrapped('Both', DAMAGE) },
      handle: (call) =>
        inRoom(call, async (room) => {
          const waiting = await findWaiting(parts, room);
          return ok({
            waiting: waiting
              ? {
                  size: waiting.update.bytes.length,
                  missing: [...waiting.missing].map(([client_id, clock]) => ({ client_id, clock })),
                }
              : null,
            set_aside: await repairs.setAside(room.key),
          });
        }),
    }),

    route({
      ...forAdmins,
      method: 'get',
      path: '/api/documents/{id}/waiting',
      summary: 'Download the updates that wait for a missing one',
      responses: UPDATE,
      handle: async (call) =>
        download((await inRoom(call, (room) => findWaiting(parts, room)))?.update.bytes),
    }),

    route({
      ...forAdmins,
      method: 'delete',
      path: '/api/documents/{id}/waiting',
      summary: 'Drop the updates that wait for a missing one',
      description: 'If a client sends them again, they are kept only if they no longer have to wait.',
      responses: DROPPED,
      handle: (call) => inRoom(call, (room) => dropWaiting(parts, room)).then(noContent),
    }),

    route({
      ...forAdmins,
      method: 'get',
      path: '/api/documents/{id}/set-aside/{digest}',
      summary: 'Download an update that was set aside',
      responses: UPDATE,
      handle: async (call) =>
        download(await repairs.readSetAside(await keyOf(call), call.parameter('digest'))),
    }),

    route({
      ...forAdmins,
      method: 'delete',
      path: '/api/documents/{id}/set-aside/{digest}',
      summary: 'Drop an update that was set aside',
      responses: DROPPED,
      async handle(call) {
        if ((await repairs.dropSetAside(await keyOf(call), call.parameter('digest'))) === 0)
          throw noSuchUpdate();
        return noContent();
      },
    }),

    route({
      ...forAdmins,
      method: 'delete',
      path: '/api/documents/{id}/set-aside',
      summary: 'Drop all the updates that were set aside in a document',
      responses: DROPPED,
      handle: async (call) => repairs.dropSetAside(await keyOf(call)).then(noContent),
    }),
  ];
}
