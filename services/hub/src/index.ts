import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Claims } from './access/claims.ts';
import type { Hooks } from './backend/hooks.ts';
import { wire } from './hub.ts';
import { type Options, readSettings } from './settings.ts';
import { isSocketPath } from './transport/paths.ts';

/** The app's callbacks, and the settings in camel case. A setting that is absent is read from the environment. */
export interface HubOptions extends Options, Hooks {}

export type { Authenticate, Claims, Credentials, Refusal, Role } from './access/claims.ts';
export type { Load, LoadRequest, Seed } from './backend/hooks.ts';
export type { HubEvent } from './store/hub-event.ts';

export interface Hub {
  /** Handles a request that your own server received. If the path is not the hub's, calls `next` if you gave one. */
  handleRequest(request: IncomingMessage, response: ServerResponse, next?: () => void): void;
  /** Handles your own server's `upgrade` event. If the path is outside `/ws`, calls `next` if you gave one. */
  handleUpgrade(request: IncomingMessage, socket: Duplex, head: Buffer, next?: () => void): void;
  /** Calls a REST route in this process, with no rate limit. Without `claims`, acts as an admin of the workspace `default`. */
  fetch(path: string, init?: RequestInit, claims?: Claims): Promise<Response>;
  /** Starts the hub's own server on `host` and `port`. */
  listen(): Promise<{ url: string; port: number; transport: 'uws' | 'ws' }>;
  /** Stores pending edits, closes all connections with code 1012, and releases the database. */
  close(): Promise<void>;
}

/** Opens the database, migrates it, and returns a hub that is ready to serve. */
export async function createHub({ authenticate, load, onEvent, ...options }: HubOptions = {}): Promise<Hub> {
  const settings = readSettings(options, process.env);
  const { basePath } = settings;
  const { api, http, listen, close } = await wire(settings, { authenticate, load, onEvent });

  /** `app.use('/collab', …)` in Express takes that path off `url`, and keeps the whole in `originalUrl`. */
  function urlOf({ url = '', originalUrl }: IncomingMessage & { originalUrl?: string }): string {
    return basePath ? (originalUrl ?? url) : url;
  }

  return {
    handleRequest(request, response, next) {
      const url = urlOf(request);
      if (next && !api.owns(url)) return next();
      request.url = url;
      void http.handleRequest(request, response);
    },
    handleUpgrade: (request, socket, head, next) =>
      next && !isSocketPath(basePath, request.url) ? next() : http.handleUpgrade(request, socket, head),
    fetch: api.fetchInProcess,
    listen,
    close,
  };
}
