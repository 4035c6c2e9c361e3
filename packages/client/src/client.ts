import { decodeMultiplexed, joinKey, type SystemError, splitKey } from '@weft/protocol';
import { TIMING, type Timing } from './backoff.ts';
import { type DocumentOptions, WeftDocument } from './document.ts';
import { Emitter } from './emitter.ts';
import { failure, WeftError } from './errors.ts';
import { Link } from './link.ts';
import { baseUrl, WeftRest } from './rest.ts';
import type { Statistics } from './statistics.ts';
import type { Sync, Wire } from './sync.ts';
import { type Token, Tokens } from './token.ts';

/** Write `ClientOptions<string>` for options whose `token` is a string. */
export interface ClientOptions<Given extends string | Token = Token> extends Partial<Timing> {
  /** A token, or a function that returns one. The function is called on each connection, and before the token expires. */
  readonly token?: Given | undefined;
  /** Keeps documents in IndexedDB, in databases named `CACHE:ID`. Use a different name for each user. */
  readonly cache?: string | undefined;
}

/** One message, with the id of its document. */
export interface Packet {
  readonly document: string;
  readonly type: ReturnType<typeof decodeMultiplexed>['type'];
  readonly bytes: Uint8Array;
}

/** Return other bytes to replace the message, or `false` to drop it. Any other result lets it pass. */
type Step = (packet: Packet) => unknown;
export type Middleware = Partial<Record<'send' | 'receive', Step>>;

const idOf = (key: string): string => key.split('\0')[0] as string;

/** Any number of documents of one hub, on one socket. It emits `error` for the socket's errors and for every document's. */
export class WeftClient extends Emitter<{ error: WeftError }> {
  readonly rest: WeftRest;
  readonly statistics: Statistics;
  readonly #link: Link;
  readonly #wire: Wire;
  readonly #documents = new Set<WeftDocument>();
  readonly #middleware = new Set<Middleware>();
  readonly #cache: string | undefined;
  #destroyed = false;

  constructor(url: string, { token, cache, ...given }: ClientOptions<string | Token> = {}) {
    super();
    const timing = { ...TIMING, ...Object.fromEntries(Object.entries(given).filter(([, value]) => value)) };
    const syncs = new Set<Sync>();
    const tokens = new Tokens(token);
    const link = new Link(`${baseUrl(url).replace('http', 'ws')}/ws`, timing, {
      wanted: () => syncs.size > 0,
      opened() {
        tokens.forget();
        for (const sync of syncs) sync.join();
      },
      received: (frame) => this.#receive(frame),
      closed: (reason) => {
        for (const sync of [...syncs]) sync.lose(reason);
        this.emit('error', reason);
      },
    });
    this.#wire = {
      link,
      timing,
      tokens,
      syncs,
      joined: new Map(),
      joins: 0,
      report: (error) => this.emit('error', error),
      send: (key, message) => {
        const bytes = this.#pass('send', key, message);
        if (bytes) link.send(joinKey(key, bytes));
      },
    };
    this.#link = link;
    this.#cache = cache;
    this.rest = new WeftRest(url, { token });
    this.statistics = link.statistics;
    this.#listen('addEventListener');
  }

  /** Each call returns a new document, even for the same id. It syncs until it is destroyed. */
  open(id: string, options: DocumentOptions<string | Token> = {}): WeftDocument {
    if (this.#destroyed) throw new WeftError('INVALID_OPERATION', 'The client has been destroyed.');
    const document = new WeftDocument(id, { cache: this.#cache, ...options }, this.#wire);
    this.#documents.add(document);
    document.on('destroy', () => this.#documents.delete(document));
    return document;
  }

  /** Gives the function that removes the middleware. */
  use(middleware: Middleware): () => void {
    this.#middleware.add(middleware);
    return () => this.#middleware.delete(middleware);
  }

  /** Reconnects at once, without waiting for the backoff. */
  readonly reconnect = (): void => {
    if (!this.#link.open) this.#link.connect();
    else for (const sync of this.#wire.syncs) if (!sync.stay) sync.join();
  };

  override destroy(): void {
    this.#destroyed = true;
    for (const document of this.#documents) document.destroy();
    this.#link.stop();
    this.#listen('removeEventListener');
    super.destroy();
  }

  /** A socket can take minutes to notice that its network has gone. */
  readonly #offline = (): void => {
    if (this.#link.open) this.#link.drop(failure('The browser is offline.'));
  };

  #listen(verb: 'addEventListener' | 'removeEventListener'): void {
    const scope = globalThis as Partial<EventTarget>;
    scope[verb]?.('online', this.reconnect);
    scope[verb]?.('offline', this.#offline);
  }

  #pass(way: keyof Middleware, key: string, message: Uint8Array): Uint8Array | false {
    let bytes = message;
    for (const middleware of this.#middleware) {
      const next = middleware[way]?.({ document: idOf(key), type: decodeMultiplexed(bytes).type, bytes });
      if (next === false) return false;
      if (next instanceof Uint8Array) bytes = next;
    }
    return bytes;
  }

  #receive(frame: Uint8Array | string): void {
    let document: string | undefined;
    try {
      if (typeof frame === 'string') throw new Error('It is text.');
      const [key, rest] = splitKey(frame);
      document = idOf(key) || undefined;
      const bytes = this.#pass('receive', key, rest);
      if (!bytes) return;
      const message = decodeMultiplexed(bytes);
      const sync = this.#wire.joined.get(key);
      if (message.type !== 'system') {
        sync?.receive(message, bytes);
        return;
      }
      const { event, data }: SystemError = JSON.parse(message.text);
      if (event !== 'error') return;
      const error = new WeftError(data.error_code, data.message, {
        document,
        details: data.details,
        recoverable: data.recoverable,
      });
      const addressee = key ? sync : this.#link;
      if (addressee) addressee.lastWord = error;
    } catch (cause) {
      this.emit('error', new WeftError('PROTOCOL_ERROR', 'A frame cannot be handled.', { document, cause }));
    }
  }
}
