import type { Socket } from 'node:net';
import { decodeMessage, type Frame, presenceFrame, syncFrame } from '@weft/protocol';
import * as encoding from 'lib0/encoding';
import WebSocket from 'ws';

/** `relay` is y-websocket's framing, to a server that keeps no document and so answers no sync. */
export type Dialect = 'y-websocket' | 'multiplexed' | 'relay';

export interface Target {
  /** `ws://HOST:PORT/ws` */
  readonly url: string;
  readonly dialect: Dialect;
  readonly token?: string | undefined;
}

const EMPTY_STATE_VECTOR = Uint8Array.of(0);
const EMPTY_UPDATE = Uint8Array.of(0, 0);
/** Auth, token, and the empty string. */
const LOG_IN = Uint8Array.of(2, 0, 0);

/**
 * A client of one document that keeps no Y.Doc. It notes what comes and when, and leaves the reading
 * for later, so that one process can drive thousands. It never reconnects: a lost link is a failure.
 */
export class LightClient {
  /** Times are those of `performance.now()`. */
  readonly received: { readonly at: number; readonly update: Uint8Array }[] = [];
  /** The latest presence clock of each client. */
  readonly presence = new Map<number, number>();
  /** Gives how many updates had been received at that point. */
  readonly synced: Promise<number>;
  readonly #socket: WebSocket;
  /** What precedes each message: the multiplexed dialect names the document there. */
  readonly #key: Uint8Array;
  #link: Socket | undefined;
  #failure: Error | undefined;

  constructor({ url, dialect, token }: Target, document: string) {
    const multiplexed = dialect === 'multiplexed';
    this.#key = encoding.encode((encoder) => multiplexed && encoding.writeVarString(encoder, document));
    this.#socket = new WebSocket(multiplexed ? url : `${url}/${encodeURIComponent(document)}`, {
      headers: token ? { Authorization: `Bearer ${token}` } : {},
      perMessageDeflate: false,
    });
    this.synced = new Promise((resolve, reject) => {
      const fail = (why: string): void => {
        this.#failure ??= new Error(`A client of ${document} ${why}.`);
        reject(this.#failure);
      };
      this.#socket.on('error', (error) => fail(`failed: ${error.message}`));
      this.#socket.on('close', (code, reason) => fail(`was closed: ${code} ${reason}`.trim()));
      this.#socket.on('upgrade', ({ socket }) => {
        this.#link = socket;
      });
      this.#socket.on('open', () => {
        if (multiplexed) this.#send([LOG_IN]);
        if (dialect === 'relay') resolve(0);
        else this.#send(syncFrame('step1', EMPTY_STATE_VECTOR));
      });
      this.#socket.on('message', (frame: Buffer) => {
        try {
          if (this.#receive(frame) === 'step2') resolve(this.received.length);
        } catch (error) {
          fail(`got a frame that it cannot read (${(error as Error).message})`);
        }
      });
    });
  }

  /** Throws if the link was lost, or something unreadable came. */
  check(): void {
    if (this.#failure) throw this.#failure;
  }

  sendUpdate(update: Uint8Array): void {
    this.#send(syncFrame('update', update));
  }

  /** Sends a frame for each update, in one system call. Resolves when the system has taken them all. */
  async sendBurst(updates: readonly Uint8Array[]): Promise<void> {
    await new Promise((resolve) => {
      this.#link?.cork();
      for (const [index, update] of updates.entries()) {
        this.#send(syncFrame('update', update), index === updates.length - 1 ? resolve : undefined);
      }
      this.#link?.uncork();
    });
    this.check();
  }

  sendPresence(client: number, clock: number, state: unknown): void {
    this.#send(presenceFrame([{ client, clock, json: Buffer.from(JSON.stringify(state)) }]));
  }

  close(): void {
    this.#socket.terminate();
  }

  #send(frame: Frame, done?: (error?: Error) => void): void {
    this.#socket.send(Buffer.concat([this.#key, ...frame]), done);
  }

  #receive(frame: Buffer): string {
    const message = decodeMessage(frame.subarray(this.#key.length));
    if (message.type === 'step1') this.#send(syncFrame('step2', EMPTY_UPDATE));
    else if (message.type === 'presence') {
      for (const { client, clock } of message.entries) this.presence.set(client, clock);
    } else if ('payload' in message) this.received.push({ at: performance.now(), update: message.payload });
    return message.type;
  }
}
