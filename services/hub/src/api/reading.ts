import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { z } from '@hono/zod-openapi';
import type { Form } from '@weft/content/read';
import { decodeSaved, decodeStateVector, WeftError } from '@weft/protocol';
import { invalid } from '../input.ts';
import type { State } from '../workers/jobs.ts';
import type { Workers } from '../workers/workers.ts';
import { matches } from './conditions.ts';
import { takesGzip } from './request.ts';
import { BINARY, type Call, type Route, route, wrapJson, wrapped } from './route.ts';

const TYPES: Record<Form, string> = {
  json: 'application/json',
  text: 'text/plain; charset=utf-8',
  markdown: 'text/markdown; charset=utf-8',
  html: 'text/html; charset=utf-8',
};

export const ROOT = z
  .string('must be the name of a root, as in ?root=default')
  .max(1000, 'must have at most 1000 characters')
  .describe('The name of a root type. It may be empty');

const FORMAT = z.enum(['v1', 'v2']).default('v1');
/** Enough for half a million clients. A state vector is checked on the event loop. */
const MAX_VECTOR_BYTES = 4 * 1024 * 1024;

function isVector(bytes: Uint8Array): boolean {
  try {
    decodeStateVector(bytes);
    return true;
  } catch {
    return false;
  }
}

function vectorOfBase64(text: string): Uint8Array | undefined {
  const bytes = Buffer.from(text, 'base64');
  return /^[\w+/-]+=*$/.test(text) && isVector(bytes) ? bytes : undefined;
}

function vectorOfQuery(text: string): Uint8Array {
  // A "+" of plain base64 arrives as a space.
  const vector = vectorOfBase64(text.replaceAll(' ', '+'));
  if (!vector) throw invalid('The query parameter "state_vector" must be a Yjs state vector in base64url.');
  return vector;
}

function vectorOfBody(body: Uint8Array): Uint8Array | undefined {
  if (body.length > MAX_VECTOR_BYTES) {
    throw new WeftError('OPERATION_REJECTED', `The state vector is over ${MAX_VECTOR_BYTES} bytes.`);
  }
  if (body.length === 0) return undefined;
  // Try base64 first, because base64 text could by chance also be the bytes of another valid vector.
  const vector = vectorOfBase64(decodeSaved(body)?.replace(/\s+/g, '') ?? '');
  if (!vector && !isVector(body)) throw invalid('The body is not a Yjs state vector, as bytes or as base64.');
  return vector ?? body;
}

/** Answers with the state's ETag, and with gzip if the caller accepts that. */
async function send(
  call: Call,
  state: State,
  type: string,
  body: () => Uint8Array | Promise<Uint8Array>,
): Promise<Response> {
  const headers = new Headers({
    ETag: `"${state.tag}"`,
    'Cache-Control': 'private, no-cache',
    Vary: 'Accept-Encoding',
  });
  if (matches(call.header('if-none-match') ?? '', state)) return new Response(null, { status: 304, headers });
  headers.set('Content-Type', type);
  // Scripts in users' content must not run in the hub's origin.
  headers.set('Content-Security-Policy', "sandbox; default-src 'none'; img-src * data:");
  const bytes = await body();
  if (bytes.length < 256 || !takesGzip(call.header('accept-encoding'))) {
    return new Response(bytes, { headers });
  }
  headers.set('Content-Encoding', 'gzip');
  return new Response(await promisify(gzip)(bytes, { level: 1 }), { headers });
}

/** The ways to read a document, or a version of one: as Yjs's bytes, and as content. */
export function readingRoutes(
  workers: Workers,
  path: string,
  what: string,
  stateOf: (call: Call) => Promise<State>,
): Route[] {
  const common = {
    method: 'get',
    needs: 'read',
    reads: { headers: z.object({ 'If-None-Match': z.string().optional() }) },
  } as const;
  const unchanged = { description: 'Unchanged' };
  const updates = { 200: { description: 'The update, with an ETag', content: BINARY }, 304: unchanged };

  async function sendUpdate(call: Call<{ format: string }>, vector?: Uint8Array): Promise<Response> {
    const v2 = call.query.format === 'v2';
    const state = await stateOf(call);
    return send(call, state, 'application/octet-stream', () =>
      vector || v2 ? workers.run('convert', state.bytes, { vector, v2 }) : state.bytes,
    );
  }

  return [
    route({
      ...common,
      path: `${path}/state`,
      summary: `Read ${what} as one Yjs update`,
      query: z.object({
        state_vector: z
          .string()
          .optional()
          .describe('Base64url. Gives only what a peer with this vector lacks'),
        format: FORMAT,
      }),
      responses: updates,
      handle: (call) =>
        sendUpdate(call, call.query.state_vector ? vectorOfQuery(call.query.state_vector) : undefined),
    }),

    route({
      ...common,
      method: 'post',
      path: `${path}/diff`,
      summary: `Read what a peer lacks of ${what}`,
      description:
        "The body is the peer's state vector, as bytes or base64. Use this when it is too long for a URL.",
      query: z.object({ format: FORMAT }),
      reads: { ...common.reads, body: { content: BINARY } },
      responses: updates,
      handle: async (call) => sendUpdate(call, vectorOfBody(await call.bytes())),
    }),

    route({
      ...common,
      path: `${path}/content`,
      summary: `Read ${what} as JSON, or one root of it, bare, as JSON, text, Markdown or HTML`,
      query: z
        .object({
          root: ROOT.optional(),
          format: z.enum(['json', 'text', 'markdown', 'html']).default('json'),
        })
        .refine(({ root, format }) => root !== undefined || format === 'json', {
          path: ['root'],
          error: 'must name a root for every format but json, as in ?root=default',
        }),
      responses: {
        200: wrapped('Each root by its name, with an ETag', z.record(z.string(), z.unknown())),
        304: unchanged,
      },
      async handle(call) {
        const { root, format } = call.query;
        const state = await stateOf(call);
        return send(call, state, TYPES[format], async () => {
          const text = await workers.run('read', state.bytes, root, format);
          return Buffer.from(root === undefined ? wrapJson(text) : text);
        });
      },
    }),
  ];
}
