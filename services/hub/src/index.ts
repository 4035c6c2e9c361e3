import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { isApiPath } from './api/api.ts';
import { wire } from './hub.ts';
import { type Options, readSettings } from './settings.ts';
import { isSocketPath } from './transport/node.ts';

/** The settings, in camel case. One that is absent is read from the environment. */
export type HubOptions = Options;

export interface Hub {
  /** Serves a request of your own server. With `next`, one that is not for the hub is passed on. */
  handleRequest(request: IncomingMessage, response: ServerResponse, next?: () => void): void;
  /** Serves an `upgrade` event of your own server. With `next`, one outside `/ws` is passed on. */
  handleUpgrade(request: IncomingMessage, socket: Duplex, head: Buffer, next?: () => void): void;
  /** Serves on `host` and `port`, in a server of the hub's own. */
  listen(): Promise<{ url: string; port: number; transport: 'uws' | 'ws' }>;
  /** Saves what is waiting, closes the sockets with 1012, and releases everything. */
  close(): Promise<void>;
}

/** Opens the database, migrates it, and gives a hub that is ready to serve. */
export async function createHub(options: HubOptions = {}): Promise<Hub> {
  const { node, listen, close } = await wire(readSettings(options, process.env));
  return {
    handleRequest: (request, response, next) =>
      next && !isApiPath(request.url) ? next() : void node.handleRequest(request, response),
    handleUpgrade: (request, socket, head, next) =>
      next && !isSocketPath(request.url) ? next() : node.handleUpgrade(request, socket, head),
    listen,
    close,
  };
}
