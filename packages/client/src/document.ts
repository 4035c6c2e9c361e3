import { subdocumentId, Type } from '@weft/protocol';
import type { Awareness } from 'y-protocols/awareness';
import * as Y from 'yjs';
import { cache } from './cache.ts';
import { Cursors } from './cursors.ts';
import { Emitter } from './emitter.ts';
import { WeftError } from './errors.ts';
import { type Observer, Sync, type Wire } from './sync.ts';
import { type Token, Tokens } from './token.ts';

/** Write `DocumentOptions<string>` for options whose `token` is a string. */
export interface DocumentOptions<Given extends string | Token = Token> {
  /** Your own Y.Doc. It outlives `destroy()`. */
  readonly doc?: Y.Doc | undefined;
  /** Used for this document in place of the client's `token`. */
  readonly token?: Given | undefined;
  /** Used for this document in place of the client's `cache`. */
  readonly cache?: string | undefined;
  /** Syncs only the subdocuments on which `load()` is called. */
  readonly lazySubdocuments?: boolean | undefined;
}

/** A new object whenever anything in it changes. */
export interface Status {
  readonly state: 'connecting' | 'synced' | 'saving' | 'saved' | 'offline' | 'read-only' | 'stopped';
  /** Why the document is offline or stopped, or why its edits are refused. */
  readonly reason: WeftError | undefined;
  /** Whether the document has everything that the hub has. */
  readonly synced: boolean;
  /** Whether it, or a subdocument, has edits that the hub has not confirmed. */
  readonly unsaved: boolean;
  /** Whether the cache has been loaded, and is keeping its edits. */
  readonly cached: boolean;
}

interface Events {
  status: Status;
  /** The same event as other Yjs providers emit. */
  synced: boolean;
  error: WeftError;
  destroy: undefined;
}

/** A document that is kept in sync, with its subdocuments. Pass it to an editor binding as the provider. */
export class WeftDocument extends Emitter<Events> {
  readonly id: string;
  readonly doc: Y.Doc;
  readonly awareness: Awareness;
  status: Status;
  readonly #options: DocumentOptions<string | Token>;
  readonly #wire: Wire;
  readonly #tokens: Tokens;
  readonly #sync: Sync;
  /** For the document and each subdocument, the function that stops syncing it. */
  readonly #stops = new Map<Y.Doc, () => void>();
  readonly #unsaved = new Map<Y.Doc, Sync>();
  readonly #cursors: Cursors;
  readonly #messages = new Emitter<Record<string, never>>();
  #edited = false;
  #cached = false;
  /** Why the document has stopped. A subdocument that stops with unsaved edits stops its parent too. */
  #end: WeftError | undefined;

  /** @internal */
  constructor(id: string, options: DocumentOptions<string | Token>, wire: Wire) {
    super();
    this.id = id;
    this.doc = options.doc ?? new Y.Doc();
    this.#options = options;
    this.#wire = wire;
    this.#tokens = options.token || options.token === '' ? new Tokens(options.token) : wire.tokens;
    const cursors = new Cursors(this.doc, (update) => this.#sync.send(Type.presence, update));
    this.#cursors = cursors;
    this.awareness = cursors.awareness;
    this.#sync = this.#follow(id, this.doc, {
      joined: () => cursors.announce(),
      left: () => cursors.forgetOthers(),
      presence: (message) => cursors.receive(message),
      stateless: (text) => this.#deliver(text),
    });
    this.status = this.#derive();
    this.doc.on('destroy', this.#destroy);
  }

  get synced(): boolean {
    return this.status.synced;
  }

  /** Rejects if the document stops first. */
  whenSynced(): Promise<void> {
    return this.#when(({ synced }) => synced);
  }

  /** Resolves when the hub has stored every edit so far. Rejects if it never will. */
  whenSaved(): Promise<void> {
    return this.#when(({ unsaved }) => !unsaved, true);
  }

  /** Sends JSON to everyone in the document, including this client. It is not stored. Returns false while offline. */
  send(key: string, data?: unknown): boolean {
    this.#sync.send(Type.stateless, JSON.stringify({ key, data }));
    return Boolean(this.#sync.stay);
  }

  /** Gives the function that removes the handler. */
  onMessage<Data = unknown>(key: string, handler: (data: Data) => void): () => void {
    return this.#messages.on(key, handler);
  }

  override destroy(): void {
    if (this.#stops.size === 0) return;
    this.#end ??= new WeftError('INVALID_OPERATION', 'The document has been destroyed.', {
      document: this.id,
    });
    for (const stop of this.#stops.values()) stop();
    this.#stops.clear();
    this.#cursors.destroy();
    this.doc.off('destroy', this.#destroy);
    this.#refresh();
    this.emit('destroy', undefined);
    super.destroy();
    if (!this.#options.doc) this.doc.destroy();
  }

  readonly #destroy = (): void => this.destroy();

  #follow(id: string, doc: Y.Doc, extras?: Partial<Observer>): Sync {
    const changed = (): void => {
      if (sync.unsaved) this.#unsaved.set(doc, sync);
      else if (this.#unsaved.delete(doc) && doc.isDestroyed) this.#drop(doc);
      this.#edited ||= sync.unsaved;
      if (sync.trouble?.recoverable === false && (extras || sync.unsaved)) this.#end ??= sync.trouble;
    };
    const sync: Sync = new Sync(id, doc, this.#wire, this.#tokens, {
      ...extras,
      origin: this,
      changed: () => {
        changed();
        this.#refresh();
      },
      failed: (error) => this.emit('error', error),
    });
    changed();

    const { cache: name, lazySubdocuments } = this.#options;
    const kept = (cached: boolean): void => {
      if (extras || !cached) this.#cached = cached;
      this.#refresh();
    };
    const broken = (cause: unknown): void => {
      kept(false);
      this.#wire.report(new WeftError('CACHE_FAILED', 'IndexedDB failed.', { document: id, cause }));
    };
    const uncache = name ? cache(`${name}:${id}`, doc, () => kept(true), broken) : undefined;

    const adopt = (children: Iterable<Y.Doc>): void => {
      for (const child of children) {
        if (this.#stops.has(child) || child.isDestroyed) continue;
        // The hub refuses an id that is too long, but for a far longer one it would close the socket.
        this.#follow(subdocumentId(this.id, child.guid).slice(0, 600), child);
        child.once('destroy', () => this.#drop(child));
        child.load();
      }
    };
    const found = (event: Record<'added' | 'loaded', Set<Y.Doc>>): void => {
      adopt([...(lazySubdocuments ? [] : event.added), ...event.loaded]);
      this.#refresh();
    };
    doc.on('subdocs', found);
    this.#stops.set(doc, () => {
      doc.off('subdocs', found);
      sync.destroy();
      uncache?.();
    });
    adopt([...doc.subdocs].filter((child) => !lazySubdocuments || child.shouldLoad));
    return sync;
  }

  /** Stops syncing a subdocument that was unloaded, but not before its edits are saved. */
  #drop(child: Y.Doc): void {
    if (this.#unsaved.has(child)) return;
    this.#stops.get(child)?.();
    this.#stops.delete(child);
  }

  #derive(): Status {
    const { stay, trouble, readOnly } = this.#sync;
    const unsaved = this.#unsaved.size > 0;
    const refusal = [...this.#unsaved.values()].find((sync) => sync.stay?.refusal)?.stay?.refusal;
    const synced = !this.#end && Boolean(stay?.synced);
    let state: Status['state'] = this.#edited ? 'saved' : 'synced';
    if (this.#end) state = 'stopped';
    else if (!synced) state = trouble ? 'offline' : 'connecting';
    else if (readOnly || refusal) state = 'read-only';
    else if (unsaved) state = 'saving';
    return { state, reason: this.#end ?? trouble ?? refusal, synced, unsaved, cached: this.#cached };
  }

  #refresh(): void {
    const [before, now] = [this.status, this.#derive()];
    if (Object.entries(now).every(([name, value]) => before[name as keyof Status] === value)) return;
    this.status = now;
    this.emit('status', now);
    if (now.synced !== before.synced) this.emit('synced', now.synced);
  }

  #when(holds: (status: Status) => boolean, needsWriting = false): Promise<void> {
    return new Promise((resolve, reject) => {
      const check = (status: Status): void => {
        const final = status.state === 'stopped' || (needsWriting && status.reason?.recoverable === false);
        if (holds(status)) resolve();
        else if (final) reject(status.reason);
        else return;
        stop();
      };
      const stop = this.on('status', check);
      check(this.status);
    });
  }

  /** Ignores stateless messages that are not in our format, since other providers may send any text. */
  #deliver(text: string): void {
    if (!text.startsWith('{"key":')) return;
    const { key, data } = JSON.parse(text);
    this.#messages.emit(key, data as never);
  }
}
