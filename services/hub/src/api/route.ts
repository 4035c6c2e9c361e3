import { type RouteConfig, z } from '@hono/zod-openapi';
import type { DocumentId } from '@weft/protocol';
import type { Grant } from '../access/grant.ts';
import type { Action } from '../access/policy.ts';
import type { Address } from '../store/address.ts';

type ResponseConfig = RouteConfig['responses'][string];

/** A request, with its parts checked against the route's schemas. */
export interface Call<Query = unknown, Body = unknown> {
  readonly grant: Grant;
  /**
   * The caller's grant for a document other than the one in the path, or with no document, for the workspace. If the
   * app authenticates callers, it is asked again.
   */
  grantFor(document: DocumentId | undefined): Promise<Grant>;
  /** The document that is `{id}` in the path. */
  readonly address: Address;
  parameter(name: string): string;
  readonly query: Query;
  readonly body: Body;
  header(name: string): string | undefined;
  /** The body, for a route that has no schema for it. */
  bytes(): Promise<Uint8Array>;
}

/** The whole definition of a route. Serving, validation and the OpenAPI document all use it. */
export interface Route<Query = unknown, Body = unknown> {
  readonly method: 'get' | 'post' | 'put' | 'patch' | 'delete';
  readonly path: string;
  /** The right that the caller needs. It is checked first, against the document in the path if there is one. */
  readonly needs: Action | 'nothing';
  /** Whether it is served in maintenance mode. */
  readonly inMaintenance?: boolean;
  /** If set, a document that the hub has never had is not loaded from the app. */
  readonly storedOnly?: boolean;
  readonly summary: string;
  readonly description?: string;
  readonly query?: z.ZodType<Query> & z.ZodObject;
  /** A JSON body. */
  readonly body?: z.ZodType<Body>;
  /** For the OpenAPI document: the headers and the body that `handle` reads by itself. */
  readonly reads?: RouteConfig['request'];
  readonly responses: Readonly<Record<number, ResponseConfig>>;
  handle(call: Call<Query, Body>): Response | Promise<Response>;
}

/** Infers the types of the query and the body from their schemas. */
export function route<Query, Body>(definition: Route<Query, Body>): Route {
  return definition;
}

export function ok(data: unknown, extra: object = {}, status = 200): Response {
  return Response.json({ success: true, data, ...extra }, { status });
}

/** Wraps data that is JSON text already, as `ok` wraps a value. */
export const wrapJson = (data: string): string => `{"success":true,"data":${data}}`;

export function okJson(data: string): Response {
  return new Response(wrapJson(data), { headers: { 'Content-Type': 'application/json' } });
}

export function noContent(): Response {
  return new Response(null, { status: 204 });
}

export function json(description: string, schema: z.ZodType): ResponseConfig {
  return { description, content: { 'application/json': { schema } } };
}

/** Describes what `ok` answers. */
export function wrapped(description: string, data: z.ZodType, extra: z.ZodRawShape = {}): ResponseConfig {
  return json(description, z.object({ success: z.literal(true), data, ...extra }));
}

export const BINARY = { 'application/octet-stream': { schema: z.string().openapi({ format: 'binary' }) } };

/** What a wrong `cursor` is told. */
export const CURSOR_RULE = 'must be the "next_cursor" of an earlier page of this list';

export const PAGING = {
  limit: z.coerce.number().int().min(1).max(1000).default(50),
  cursor: z.string().optional().describe('The `next_cursor` of the page before'),
};

/** Answers with a page of a list. `found` has one item more than the limit if another page follows. */
export function page<Item>(
  found: Item[],
  limit: number,
  present: (item: Item) => unknown,
  cursorOf: (item: Item) => string,
): Response {
  const last = found.length > limit ? found[limit - 1] : undefined;
  return ok(found.slice(0, limit).map(present), { next_cursor: last ? cursorOf(last) : null });
}

export function wrappedPage(item: z.ZodType): ResponseConfig {
  return wrapped('A page', z.array(item), { next_cursor: z.string().nullable() });
}
