import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { z } from '@hono/zod-openapi';
import { decodeStateVector, WeftError } from '@weft/protocol';
import type { Registry } from '../rooms/registry.ts';
import type { Room } from '../rooms/room.ts';
import type { Touches } from '../rooms/touches.ts';
import type { Settings } from '../settings.ts';
import { atMost, within } from '../timing/deadline.ts';
import type { Workers } from '../workers/workers.ts';
import { CONDITIONS, conditionFailed, conditionOf, matches } from './conditions.ts';
import { invalid } from './request.ts';
import { BINARY, type Call, noContent, ok, type Route, route, wrapped } from './route.ts';

const WRITE_DEADLINE_MS = 10_000;
const TOUCH_WAIT_MS = 500;

export interface StateParts {
  readonly registry: Registry;
  readonly workers: Workers;
  readonly touches: Touches;
  readonly settings: Pick<Settings, 'autoCreate' | 'maxMessageBytes'>;
}

function parseVector(text: string): Uint8Array {
  // A "+" of plain base64 arrives as a space.
  const bytes = Buffer.from(text.replaceAll(' ', '+'), 'base64');
  try {
    if (!/^[\w+/ -]+=*$/.test(text)) throw new Error('not base64');
    decodeStateVector(bytes);
  } catch {
    throw invalid('state_vector: not a Yjs state vector in base64url.');
  }
  return bytes;
}

async function send(call: Call, bytes: Uint8Array, headers: Record<string, string>): Promise<Response> {
  const all = { ...headers, 'Content-Type': 'application/octet-stream' };
  if (
    !/\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/i.test(call.header('accept-encoding') ?? '') ||
    bytes.length < 256
  ) {
    return new Response(bytes, { headers: all });
  }
  return new Response(await promisify(gzip)(bytes, { level: 1 }), {
    headers: { ...all, 'Content-Encoding': 'gzip' },
  });
}

export function stateRoutes({ registry, workers, touches, settings }: StateParts): Route[] {
  async function write(call: Call, work: (room: Room) => Promise<void> | undefined): Promise<Response> {
    const mustExist = call.header('if-match') !== undefined;
    try {
      await registry.use(call.address, mustExist ? undefined : { owner: call.grant.sub }, (room) =>
        within(
          WRITE_DEADLINE_MS,
          Promise.resolve(work(room)),
          'The write is not confirmed yet. Send it again.',
        ),
      );
    } catch (error) {
      const missing = error instanceof WeftError && error.kind === 'DOCUMENT_NOT_FOUND';
      throw missing && mustExist && settings.autoCreate ? conditionFailed(error.message) : error;
    }
    await atMost(TOUCH_WAIT_MS, touches.flush());
    return noContent();
  }

  return [
    route({
      method: 'get',
      path: '/api/documents/{id}/state',
      needs: 'read',
      summary: 'Read a document as one Yjs update',
      query: z.object({
        state_vector: z
          .string()
          .optional()
          .describe('Base64url. Gives only what a peer with this vector lacks'),
        format: z.enum(['v1', 'v2']).default('v1'),
      }),
      reads: { headers: z.object({ 'If-None-Match': z.string().optional() }) },
      responses: {
        200: { description: 'The update, with an ETag', content: BINARY },
        304: { description: 'Unchanged' },
      },
      async handle(call) {
        const vector = call.query.state_vector ? parseVector(call.query.state_vector) : undefined;
        const v2 = call.query.format === 'v2';
        const state = await registry.use(call.address, undefined, (room) => room.state());
        const headers = {
          ETag: `"${state.tag}"`,
          'Cache-Control': 'private, no-cache',
          Vary: 'Accept-Encoding',
        };
        if (matches(call.header('if-none-match') ?? '', state))
          return new Response(null, { status: 304, headers });
        const bytes = vector || v2 ? await workers.run('convert', state.bytes, { vector, v2 }) : state.bytes;
        return send(call, bytes, headers);
      },
    }),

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
        const update = await workers.run('decodeUpdateBody', await call.bytes(), settings.maxMessageBytes);
        const check = conditionOf(call);
        return write(call, (room) => (check ? room.writeIf(update, check) : room.write(update, call)));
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
