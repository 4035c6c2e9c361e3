import type { DocumentId } from '@weft/protocol';
import type { Grant } from '../access/grant.ts';
import { demand } from '../access/policy.ts';
import type { Loader } from '../backend/loader.ts';
import { parse } from '../input.ts';
import type { Settings } from '../settings.ts';
import { documentOf, parameterOf } from './path-parameters.ts';
import { readBytes, readJson } from './request.ts';
import type { Call, Route } from './route.ts';

/** A request whose route and caller are known. It may have come by HTTP, MCP or `hub.fetch`. */
export interface Operation {
  readonly route: Route;
  readonly request: Request;
  /** Without BASE_PATH, and not decoded. */
  readonly path: string;
  readonly query: Readonly<Record<string, string>>;
  readonly grant: Grant;
  readonly grantFor: Call['grantFor'];
}

/**
 * Calls REST routes on behalf of one caller. Each call is authenticated again, with the credentials of the caller's
 * request.
 */
export interface OnBehalf {
  /** The path has no BASE_PATH. */
  fetch(path: string, init: RequestInit): Promise<Response>;
  /** The caller's grant for one document. */
  identify(document: DocumentId): Promise<Grant>;
}

export interface OperationParts {
  readonly loader: Pick<Loader, 'ensure'>;
  readonly settings: Pick<Settings, 'maxMessageBytes'>;
}

/**
 * Every call to a route's handler goes through here. This checks the caller's rights and the input, and loads the
 * document.
 */
export async function perform(operation: Operation, { loader, settings }: OperationParts): Promise<Response> {
  const { route, request, path, grant, grantFor } = operation;
  const id = documentOf(route, path);
  if (route.needs !== 'nothing') demand(grant, route.needs, id && { id });

  // An empty value counts as absent, but Yjs's default root has the empty name.
  const given = Object.entries(operation.query).filter(([name, value]) => value || name === 'root');
  const call: Call = {
    grant,
    grantFor,
    address: { workspace: grant.workspace, id } as Call['address'],
    parameter: (name) => parameterOf(route, path, name),
    query: route.query && parse(route.query, Object.fromEntries(given), 'query'),
    body: route.body && parse(route.body, await readJson(request, settings.maxMessageBytes), 'body'),
    header: (name) => request.headers.get(name) ?? undefined,
    bytes: () => readBytes(request, settings.maxMessageBytes),
  };
  if (id && !route.storedOnly) await loader.ensure(call.address, grant);
  return route.handle(call);
}
