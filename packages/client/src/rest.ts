import { toBase64UrlEncoded } from 'lib0/buffer';
import type { Authored, Change, Revert } from './authorship.ts';
import { failure, WeftError } from './errors.ts';
import { type Token, Tokens } from './token.ts';

export interface Metadata {
  id: string;
  title: string;
  type: string;
  workspace_id: string;
  owner_id: string | null;
  version: number;
  size: number;
  locked: boolean;
  /** Only in the list of deleted documents. */
  deleted?: true;
  /** Your app's own JSON. A hub of an earlier release gives none. */
  metadata?: unknown;
  created_at: string;
  updated_at: string;
}

export interface Identity {
  /** Absent if the hub has no access control. */
  sub?: string;
  name?: string;
  role: 'viewer' | 'editor' | 'admin' | 'operator';
  workspace: string;
}

export interface Attendee {
  client_id: number;
  /** Verified by the hub. */
  sub: string | null;
  state: unknown;
}

export interface Version {
  id: number;
  /** An automatic version has none. */
  name: string | null;
  created_by: string | null;
  editors: string[];
  size: number;
  created_at: string;
}

export interface Hit
  extends Pick<Metadata, 'id' | 'title' | 'type' | 'updated_at'>,
    Partial<Pick<Metadata, 'owner_id' | 'locked'>> {
  snippet: string;
}

export interface HubEvent {
  id: number;
  type:
    | `document.${'created' | 'updated' | 'idle' | 'deleted' | 'restored'}`
    | `version.${'saved' | 'restored'}`;
  timestamp: string;
  data: {
    workspace_id: string;
    document_id: string;
    version: number;
    users: string[];
    last_user?: string | null;
    version_id?: number;
    purged?: boolean;
  };
}

/** A document by its id, or one of its versions. */
export type Source = string | { id: string; version: number };

export interface Page<Item> {
  data: Item[];
  next_cursor: string | null;
}

export interface Paging {
  limit?: number | undefined;
  cursor?: string | undefined;
}

/** Makes a write conditional: the document must have this ETag, or must be empty. */
export type Condition = { ifMatch: string } | { ifEmpty: true };

/** `find` is literal text, and must match exactly once. */
export type TextEdit = { find: string; replace: string } | { append: string };

/** A root by its name. If it is still empty, `editor` says which editor to write rich text for. */
export type Root = string | { name: string; editor: 'tiptap' | 'prosemirror' | 'milkdown' | 'blocknote' };

export interface Call {
  query?: object | undefined;
  /** Bytes and text go as they are, and anything else as JSON. */
  body?: unknown;
  headers?: Record<string, string> | undefined;
}

/** @internal Takes the hub's URL as http or ws, with or without `/ws`. In a browser it may be relative. */
export function baseUrl(url: string): string {
  const { href } = new URL(url, (globalThis as { location?: { href: string } }).location?.href);
  if (!/^(http|ws)s?:/.test(href)) throw new TypeError(`The hub's URL must start with http or ws: ${url}`);
  return href.replace(/^ws/, 'http').replace(/(\/ws)?\/?([?#].*)?$/, '');
}

function at(source: Source, rest = ''): string {
  if (typeof source !== 'string') return at(source.id, `/versions/${source.version}${rest}`);
  return `/documents/${encodeURIComponent(source)}${rest}`;
}

const TYPES = { text: 'text/plain', markdown: 'text/markdown', json: 'application/json' };

function queryOf(root: Root): object {
  return typeof root === 'string' ? { root } : { root: root.name, editor: root.editor };
}

function headersOf(condition?: Condition): Record<string, string> {
  if (!condition) return {};
  return 'ifMatch' in condition ? { 'If-Match': condition.ifMatch } : { 'If-None-Match': '*' };
}

/** The hub's REST API. Every failure is a WeftError. */
export class WeftRest {
  readonly #url: string;
  readonly #tokens: Tokens;
  readonly #timeoutMs: number;

  constructor(
    url: string,
    { token, timeoutMs = 60_000 }: { token?: string | Token | undefined; timeoutMs?: number } = {},
  ) {
    this.#timeoutMs = timeoutMs;
    this.#url = `${baseUrl(url)}/api`;
    this.#tokens = new Tokens(token);
  }

  me(): Promise<Identity> {
    return this.data('GET', '/me');
  }

  /** With `deleted`, lists the deleted documents: all of them for an admin, and an editor's own. */
  async list(
    query?: Paging & { type?: string | undefined; deleted?: boolean | undefined },
  ): Promise<Page<Metadata>> {
    const page = await this.#page<Metadata>('/documents', query);
    // An older hub ignores `deleted`, and its documents must not be taken for deleted ones.
    return query?.deleted ? { ...page, data: page.data.filter(({ deleted }) => deleted) } : page;
  }

  create(body?: Partial<Pick<Metadata, 'id' | 'title' | 'type' | 'metadata'>>): Promise<Metadata> {
    return this.data('POST', '/documents', { body });
  }

  get(id: string): Promise<Metadata> {
    return this.data('GET', at(id));
  }

  update(
    id: string,
    body: Partial<Pick<Metadata, 'title' | 'type' | 'locked' | 'metadata'>>,
  ): Promise<Metadata> {
    return this.data('PATCH', at(id), { body });
  }

  delete(id: string, query?: { purge?: boolean }): Promise<void> {
    return this.data('DELETE', at(id), { query });
  }

  restore(id: string): Promise<Metadata> {
    return this.data('POST', at(id, '/restore'));
  }

  presence(id: string): Promise<Attendee[]> {
    return this.data('GET', at(id, '/presence'));
  }

  /** The document as one Yjs update. With a state vector, only what that vector lacks. */
  async getState(source: Source, vector?: Uint8Array): Promise<{ update: Uint8Array; etag: string }> {
    const response = await (vector ? this.#diff(source, vector) : this.fetch('GET', at(source, '/state')));
    return { update: new Uint8Array(await response.arrayBuffer()), etag: response.headers.get('etag') ?? '' };
  }

  /** Merges an update. */
  putState(id: string, body: Uint8Array, condition?: Condition): Promise<void> {
    return this.data('PUT', at(id, '/state'), { body, headers: headersOf(condition) });
  }

  /** Each root by its name. */
  getContent(source: Source): Promise<Record<string, unknown>> {
    return this.data('GET', at(source, '/content'));
  }

  async getRoot(
    source: Source,
    root: string,
    format: 'text' | 'markdown' | 'html' | 'json',
  ): Promise<string> {
    return (await this.fetch('GET', at(source, '/content'), { query: { root, format } })).text();
  }

  /** Replaces a root's content. Only the parts that differ are edited. */
  putRoot(
    id: string,
    root: Root,
    format: keyof typeof TYPES,
    body: string,
    condition?: Condition,
  ): Promise<void> {
    const headers = { 'Content-Type': TYPES[format], ...headersOf(condition) };
    return this.data('PUT', at(id, '/content'), { query: queryOf(root), body, headers });
  }

  /** Applies all of the edits or none, to a root's Markdown, or to its text if it is a Y.Text. */
  editRoot(id: string, root: Root, edits: readonly TextEdit[], condition?: Condition): Promise<void> {
    const headers = headersOf(condition);
    return this.data('PATCH', at(id, '/content'), { query: queryOf(root), body: { edits }, headers });
  }

  fork(id: string, body?: Partial<Pick<Metadata, 'id' | 'title'>>): Promise<Metadata> {
    return this.data('POST', at(id, '/fork'), { body });
  }

  versions(id: string, query?: Paging): Promise<Page<Version>> {
    return this.#page(at(id, '/versions'), query);
  }

  saveVersion(id: string, name: string): Promise<Version> {
    return this.data('POST', at(id, '/versions'), { body: { name } });
  }

  /** Names a version that exists already. `saveVersion` makes a new one. */
  nameVersion(id: string, version: number, name: string): Promise<Version> {
    return this.data('PATCH', at({ id, version }), { body: { name } });
  }

  restoreVersion(id: string, version: number): Promise<void> {
    return this.data('POST', at({ id, version }, '/restore'));
  }

  /** For admins. */
  deleteVersion(id: string, version: number): Promise<void> {
    return this.data('DELETE', at({ id, version }));
  }

  /** Who wrote each part of a root. Joined, the texts are what `getRoot` gives as `text`. */
  authors(id: string, root: string): Promise<Authored[]> {
    return this.data('GET', at(id, '/authors'), { query: { root } });
  }

  /** From one version to another, or to now. Version 0 is the empty document. */
  changes(id: string, root: string, versions: { from: number; to?: number | undefined }): Promise<Change[]> {
    return this.data('GET', at(id, '/changes'), { query: { root, ...versions } });
  }

  /** Undoes one user's edits. Gives the version that was saved first, or null if there was nothing to undo. */
  revert(id: string, body: Revert): Promise<{ version_id: number | null }> {
    return this.data('POST', at(id, '/revert'), { body });
  }

  /** What `revert` would change, by the name of each root that it would change. Writes nothing. */
  previewRevert(id: string, body: Revert): Promise<Record<string, Change[]>> {
    return this.data('POST', at(id, '/revert/preview'), { body });
  }

  /** Erases the deleted content that the hub keeps for reverts. For admins. */
  deleteHistory(id: string): Promise<void> {
    return this.data('DELETE', at(id, '/history'));
  }

  /** Sends JSON to the document's connected clients, whose `onMessage(key)` handlers get it. For admins. */
  send(id: string, key: string, data?: unknown): Promise<void> {
    return this.data('POST', at(id, '/messages'), { body: { key, data } });
  }

  /** Has every hub authenticate the matching sessions again. `close` is for those that are refused. For admins. */
  recheck(
    body: { document?: string; sub?: string; close?: { code: number; reason?: string } } = {},
  ): Promise<void> {
    return this.data('POST', '/recheck', { body });
  }

  search(q: string, query?: Paging): Promise<Page<Hit>> {
    return this.#page('/search', { q, ...query });
  }

  events(query?: Paging): Promise<Page<HubEvent>> {
    return this.#page('/events', query);
  }

  /** Calls any route under `/api`, and gives the `data` of its answer. */
  async data<Data>(method: string, path: string, call?: Call): Promise<Data> {
    const response = await this.fetch(method, path, call);
    return (response.status === 204 ? undefined : (await readJson(response)).data) as Data;
  }

  /** Like `data`, but returns the whole response. The token is reused until the hub refuses it. */
  async fetch(method: string, path: string, { query, body, headers }: Call = {}): Promise<Response> {
    const pairs = Object.entries(query ?? {}).filter(([, value]) => value !== undefined);
    const plain = typeof body === 'string' || body instanceof Uint8Array;
    const attempt = async (asked: Promise<string>): Promise<Response> => {
      try {
        const token = await asked;
        return await fetch(`${this.#url}${path}?${new URLSearchParams(pairs)}`, {
          method,
          signal: timeoutSignal(this.#timeoutMs),
          body: plain ? (body as string) : JSON.stringify(body),
          headers: { ...(token && { Authorization: `Bearer ${token}` }), ...headers },
        });
      } catch (cause) {
        throw failure('The request was not answered.', { cause });
      }
    };
    const token = this.#tokens.after();
    let response = await attempt(token);
    if (response.status === 401) response = await attempt(this.#tokens.after(token));
    if (response.ok) return response;
    const { error } = await readJson(response);
    const context = { status: response.status, details: error?.details, requestId: error?.request_id };
    throw new WeftError(String(error?.details?.reason ?? 'CONNECTION_FAILED'), error?.message ?? '', context);
  }

  async #diff(source: Source, vector: Uint8Array): Promise<Response> {
    try {
      return await this.fetch('POST', at(source, '/diff'), { body: vector });
    } catch (error) {
      if ((error as WeftError).code !== 'NOT_FOUND') throw error;
      // An older hub does not have that route, and takes the vector in the URL.
      return this.fetch('GET', at(source, '/state'), { query: { state_vector: toBase64UrlEncoded(vector) } });
    }
  }

  async #page<Item>(path: string, query: object | undefined): Promise<Page<Item>> {
    const { data, next_cursor = null } = await readJson(await this.fetch('GET', path, { query }));
    return { data: data as Item[], next_cursor };
  }
}

interface Envelope {
  data?: unknown;
  next_cursor?: string | null;
  error?: { message: string; details: Record<string, unknown>; request_id: string };
}

function readJson(response: Response): Promise<Envelope> {
  const { status } = response;
  return (response.json() as Promise<Envelope>).catch((cause: unknown) => {
    throw failure(`The answer, with status ${status}, is not the hub's.`, { status, cause });
  });
}

/** React Native has no `AbortSignal.timeout`. */
function timeoutSignal(ms: number): AbortSignal {
  if (AbortSignal.timeout) return AbortSignal.timeout(ms);
  const controller = new AbortController();
  setTimeout(() => controller.abort(), ms);
  return controller.signal;
}
