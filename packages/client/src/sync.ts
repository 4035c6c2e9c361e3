import { Auth, fields, type MultiplexedMessage, rootOf, Type } from '@weft/protocol';
import * as Y from 'yjs';
import { backoff, type Timing } from './backoff.ts';
import { failure, WeftError } from './errors.ts';
import type { Link } from './link.ts';
import type { Tokens } from './token.ts';

const Step = { ask: 0, answer: 1, update: 2 } as const;

/** What the documents of a client share. */
export interface Wire {
  readonly link: Link;
  readonly timing: Timing;
  readonly tokens: Tokens;
  /** Every sync that has not stopped. */
  readonly syncs: Set<Sync>;
  /** The syncs that have joined on the open socket, by their key. */
  readonly joined: Map<string, Sync>;
  joins: number;
  send(key: string, message: Uint8Array): void;
  report(error: WeftError): void;
}

export interface Observer {
  /** The origin of the updates that come from the hub. */
  readonly origin: unknown;
  changed(): void;
  failed(error: WeftError): void;
  joined?(): void;
  left?(): void;
  presence?(message: Uint8Array): void;
  stateless?(text: string): void;
}

/** The time from joining a document to leaving it. Each stay has a new key, so a late answer is never mistaken for the next stay's. */
interface Stay {
  readonly key: string;
  /** Whether the hub's first step 1 has been answered. That answer carries all earlier edits. */
  answered?: boolean;
  synced?: boolean;
  /** Writes that the hub has yet to confirm, that first answer included. */
  unconfirmed: number;
  /** Why writes are held back until the hub asks for them. */
  refusal?: WeftError | undefined;
}

/** Keeps one Y.Doc in step with the hub, and knows whether the hub has stored all its edits. */
export class Sync {
  /** Whether there are edits that the hub has not confirmed. */
  unsaved: boolean;
  readOnly = false;
  /** Why it is not connected. If that is not recoverable, it has stopped. */
  trouble: WeftError | undefined;
  /** The error that the hub sent just before refusing. It has more detail than the refusal's code. */
  lastWord: WeftError | undefined;
  stay: Stay | undefined;
  readonly #id: string;
  readonly #doc: Y.Doc;
  readonly #wire: Wire;
  readonly #tokens: Tokens;
  readonly #observer: Observer;
  #token: Promise<string> | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #failures = 0;

  constructor(id: string, doc: Y.Doc, wire: Wire, tokens: Tokens, observer: Observer) {
    this.#id = id;
    this.#doc = doc;
    this.#wire = wire;
    this.#tokens = tokens;
    this.#observer = observer;
    this.unsaved = doc.store.clients.size > 0;
    doc.on('update', this.#updated);
    wire.syncs.add(this);
    if (wire.link.open) this.join();
    else wire.link.start();
  }

  join(): void {
    this.#leave();
    const unavailable = (cause?: unknown): void =>
      this.#fail(failure('The token function gave no token.', { document: this.#id, cause }));
    const timer = setTimeout(unavailable, this.#wire.timing.timeoutMs);
    this.#timer = timer;
    this.#nextToken().then(
      (token) => this.#timer === timer && this.#enter(token),
      (cause) => this.#timer === timer && unavailable(cause),
    );
  }

  send(...values: (number | string | Uint8Array)[]): void {
    if (this.stay) this.#wire.send(this.stay.key, fields(...values));
  }

  receive(message: MultiplexedMessage, bytes: Uint8Array): void {
    const stay = this.stay as Stay;
    const observer = this.#observer;
    switch (message.type) {
      case 'step1':
        this.send(Type.sync, Step.answer, Y.encodeStateAsUpdate(this.#doc, message.payload));
        stay.answered = true;
        stay.refusal = undefined;
        break;
      case 'update':
      case 'step2':
        Y.applyUpdate(this.#doc, message.payload, observer.origin);
        if (message.type === 'update') return;
        stay.synced = true;
        this.trouble = undefined;
        break;
      case 'status':
        this.#confirmed(stay, message.saved);
        break;
      case 'accepted':
        this.readOnly = message.text === 'readonly';
        break;
      case 'token':
        // If this fails, the hub ends the stay when the old token expires, and that is retried.
        this.#nextToken().then(
          (token) => this.send(Type.auth, Auth.token, token),
          () => {},
        );
        return;
      case 'denied':
        this.#fail(this.#reason(message.text));
        return;
      case 'presence':
        observer.presence?.(bytes);
        return;
      case 'stateless':
        observer.stateless?.(message.text);
        return;
      default:
        return;
    }
    observer.changed();
  }

  /** Ends the stay, and for an error that is not recoverable, the sync. */
  lose(reason: WeftError): void {
    this.#leave();
    this.trouble = reason;
    if (!reason.recoverable) this.#wire.syncs.delete(this);
    this.#observer.changed();
    this.#observer.failed(reason);
  }

  destroy(): void {
    this.#leave();
    this.#wire.syncs.delete(this);
    this.#doc.off('update', this.#updated);
  }

  readonly #updated = (update: Uint8Array, origin: unknown): void => {
    if (origin === this.#observer.origin) return;
    this.unsaved = true;
    if (this.stay?.answered && !this.stay.refusal) {
      this.stay.unconfirmed++;
      this.send(Type.sync, Step.update, update);
    }
    this.#observer.changed();
  };

  #nextToken(): Promise<string> {
    this.#token = this.#tokens.after(this.#token);
    return this.#token;
  }

  #enter(token: string): void {
    clearTimeout(this.#timer);
    this.stay = { key: `${this.#id}\0${++this.#wire.joins}`, unconfirmed: 1 };
    this.#wire.joined.set(this.stay.key, this);
    this.send(Type.auth, Auth.token, token);
    this.send(Type.sync, Step.ask, Y.encodeStateVector(this.#doc));
    this.#observer.joined?.();
  }

  /** A refused write stays counted: the hub confirms it along with the answer to its next step 1. */
  #confirmed(stay: Stay, saved: boolean): void {
    this.#failures = this.#wire.link.failures = 0;
    if (!saved) {
      stay.refusal = this.#reason('INSUFFICIENT_PERMISSIONS');
      this.#observer.failed(stay.refusal);
      this.#wire.report(stay.refusal);
    } else if (--stay.unconfirmed === 0) this.unsaved = false;
  }

  #reason(code: string): WeftError {
    const error = this.lastWord ?? new WeftError(code, 'The hub refused.', { document: this.#id });
    this.lastWord = undefined;
    // Whoever made a subdocument may not have opened it yet.
    if (error.code !== 'DOCUMENT_NOT_FOUND' || rootOf(this.#id) === this.#id) return error;
    return new WeftError(error.code, error.message, { ...error.context, recoverable: true });
  }

  #fail(reason: WeftError): void {
    // Opening the document again will then call the token function, which may have a token with more rights.
    if (!reason.recoverable) this.#tokens.forget();
    this.lose(reason);
    if (this.#wire.syncs.has(this) && this.#wire.link.open) {
      this.#timer = setTimeout(() => this.join(), backoff(this.#wire.timing, ++this.#failures, reason));
    }
    this.#wire.report(reason);
  }

  #leave(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (!this.stay) return;
    this.send(Type.close);
    this.#wire.joined.delete(this.stay.key);
    this.stay = undefined;
    this.#observer.left?.();
  }
}
