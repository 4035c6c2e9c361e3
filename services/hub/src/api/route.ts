import { type RouteConfig, z } from '@hono/zod-openapi';
import type { Address } from '../store/documents.ts';

type ResponseConfig = RouteConfig['responses'][string];

/** A request, with its parts checked against the route's schemas. */
export interface Call<Query = unknown, Body = unknown> {
  readonly workspace: string;
  /** The document in the path. */
  readonly address: Address;
  readonly query: Query;
  readonly body: Body;
  header(name: string): string | undefined;
  /** The body, for a route that has no schema for it. */
  bytes(): Promise<Uint8Array>;
}

/** All that there is to know of a route. Serving, checking and the OpenAPI document all work from this. */
export interface Route<Query = unknown, Body = unknown> {
  readonly method: 'get' | 'post' | 'put' | 'patch' | 'delete';
  readonly path: string;
  readonly summary: string;
  readonly description?: string;
  readonly query?: z.ZodType<Query> & z.ZodObject;
  /** A JSON body. */
  readonly body?: z.ZodType<Body>;
  /** Documents what `handle` reads for itself. */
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
