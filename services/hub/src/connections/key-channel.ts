import { Auth, type Frame, fields, presenceFrame, systemFrame, Type, WeftError } from '@weft/protocol';
import type { Grant } from '../access/grant.ts';
import { may } from '../access/policy.ts';
import { closeOf } from '../backend/close.ts';
import type { Channel, Outcome } from './channel.ts';
import type { Connection } from './connection.ts';

const NOBODY = presenceFrame([]);
const SAVED = [fields(Type.status, 1)];
const REFUSED = [fields(Type.status, 0)];
const TOKEN_PLEASE = [fields(Type.auth, Auth.token)];

export interface Multiplexer {
  /**
   * Whether the client offered weft.v1. Such a client is sent the details of errors, and reopens a document by itself.
   */
  readonly told: boolean;
  /** Whether the socket has no other key. */
  alone(): boolean;
  /** Whether the socket has no session left. */
  empty(): boolean;
  ended(): void;
}

/** One key of a multiplexed socket. */
export class KeyChannel implements Channel {
  readonly connection: Connection;
  readonly prefix: Uint8Array;
  readonly #key: string;
  readonly #socket: Multiplexer;
  #scope: string | undefined;
  #hasToken = false;
  #admitted = false;
  /** How many writes the client still counts as unsynced, because they were refused. */
  #refused = 0;
  /** For each unanswered sync step 1 of the hub, how many of the client's writes the answer will stand for. */
  readonly #asked: number[] = [];

  constructor(key: string, connection: Connection, socket: Multiplexer) {
    this.connection = connection;
    this.#key = key;
    this.prefix = fields(key);
    this.#socket = socket;
  }

  /** A stock provider would not reopen the document, and closing the socket would disturb its other documents. */
  get patient(): boolean {
    return !this.#socket.told && !this.#socket.alone();
  }

  send(frames: readonly Frame[], firstSync?: boolean): void {
    this.connection.send(
      frames.map((frame) => [this.prefix, ...frame]),
      firstSync,
    );
  }

  keepAlive(): void {
    this.send([NOBODY]);
  }

  tokenCame(): void {
    this.#hasToken = true;
  }

  admitted(grant: Grant): void {
    this.#admitted = true;
    const scope = may(grant, 'write') ? 'read-write' : 'readonly';
    if (!this.#hasToken || scope === this.#scope) return;
    this.#scope = scope;
    this.send([[fields(Type.auth, Auth.accepted, scope)]]);
  }

  /** A provider counts one unsynced change for each sync that it starts, and none for one that the hub does. */
  askForEdits(step1: Frame, occasion: 'joined' | 'asked' | 'writable' | 'missing'): void {
    if (occasion === 'joined' || (occasion === 'writable' && this.#refused === 0)) return;
    if (this.#asked.length < 100) this.#asked.push(occasion === 'asked' ? 1 : this.#refused);
    this.#refused = 0;
    this.send([step1]);
  }

  wrote(step: 'step2' | 'update', outcome: Outcome): void {
    const count = step === 'step2' ? (this.#asked.shift() ?? 1) : 1;
    if (outcome instanceof WeftError) {
      this.#refused += count;
      this.explain(outcome);
      this.send([REFUSED]);
      return;
    }
    const acknowledge = (): void => this.send(Array(count).fill(SAVED));
    // The write fails only when the hub stops, and stopping closes the socket.
    if (outcome) outcome.then(acknowledge, () => {});
    else acknowledge();
  }

  stateless(text: string): void {
    this.send([[fields(Type.stateless, text)]]);
  }

  expiring(): void {
    if (this.#hasToken) this.send([TOKEN_PLEASE]);
  }

  explain(reason: WeftError): void {
    if (this.#socket.told) this.send([systemFrame(reason)]);
  }

  end(reason: WeftError): void {
    // A stock provider retries only on a new socket. A retry is useless if the token had expired before it was sent.
    if (!this.#socket.told && reason.recoverable && (this.#admitted || reason.kind !== 'TOKEN_EXPIRED')) {
      this.connection.close(reason);
      return;
    }
    this.#socket.ended();
    this.explain(reason);
    const own = closeOf(reason);
    this.send([[fields(Type.auth, Auth.denied, own?.reason ?? reason.code)]]);
    // The app's close code can be sent only by closing the socket, so it is sent only if no other document is open.
    if (own && !this.#socket.told && this.#socket.empty()) this.connection.close(reason);
    else this.connection.report(reason, this.#key.split('\0')[0]);
  }
}
