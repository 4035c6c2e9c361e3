import type { Socket } from 'node:net';
import {
  decodeMessage,
  decodeStateVector,
  type Frame,
  presenceFrame,
  type StateVector,
  syncFrame,
} from '@weft/protocol';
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
 * for later, so that one process can drive thousands. It reconnects only when told to.
 */
export class LightClient {
  /** Times are those of `performance.now()`. What is not `live` came before the end of a sync. */
  readonly received: { readonly at: number; readonly update: Uint8Array; readonly live: boolean }[] = [];
  /** The latest presence clock of each client. */
  readonly presence = new Map<number, number>();
  /** Of the latest link: gives how many updates had been received at that point. */
  synced!: Promise<number>;
  /** Gives why the latest link ended. */
  lost!: Promise<Error>;
  /** Whether it is connected and synced. */
  live = false;
  /** What it has written that a server with this state lacks. */
  unsent = (_: StateVector): Uint8Array[] => [];
  readonly #document: string;
  #socket!: WebSocket;
  /** What precedes each message: the multiplexed dialect names the document there. */
  #key!: Uint8Array;
  #link: Socket | undefined;
  #failure: Error | undefined;

  constructor(target: Target, document: string) {
    this.#document = document;
    this.dial(target);
  }

  /** Bytes that the latest link has brought, with WebSocket's framing. */
  get bytesRead(): number {
    return this.#link?.bytesRead ?? 0;
  }

  dial({ url, dialect, token }: Target): void {
    const multiplexed = dialect === 'multiplexed';
    const path = `/${encodeURIComponent(this.#document)}${token ? `?${new URLSearchParams({ token })}` : ''}`;
    this.#socket?.removeAllListeners('message').terminate();
    const socket = new WebSocket(multiplexed ? url : url + path, { perMessageDeflate: false });
    this.#socket = socket;
    this.#key = encoding.encode((encoder) => multiplexed && encoding.writeVarString(encoder, this.#document));
    this.#failure = undefined;
    this.live = false;

    let fail: (why: string) => void;
    this.lost = new Promise((resolve) => {
      fail = (why) => {
        if (socket !== this.#socket) return;
        this.live = false;
        this.#failure ??= new Error(`A client of ${this.#document} ${why}.`);
        resolve(this.#failure);
      };
    });
    this.synced = new Promise((resolve, reject) => {
      const synced = (): void => {
        this.live = true;
        resolve(this.received.length);
      };
      void this.lost.then(reject);
      socket.on('error', (error: NodeJS.ErrnoException) => fail(`failed: ${error.code ?? error.message}`));
      socket.on('close', (code, reason) => fail(`was closed: ${code} ${reason}`.trim()));
      socket.on('upgrade', (response) => {
        this.#link = response.socket;
      });
      socket.on('open', () => {
        if (multiplexed) this.#send([LOG_IN]);
        if (dialect === 'relay') synced();
        else this.#send(syncFrame('step1', EMPTY_STATE_VECTOR));
      });
      socket.on('message', (frame: Buffer) => {
        try {
          if (this.#receive(frame) === 'step2') synced();
        } catch (error) {
          fail(`got a frame that it cannot read (${(error as Error).message})`);
        }
      });
    });
  }

  setReading(reading: boolean): void {
    if (reading) this.#socket.resume();
    else this.#socket.pause();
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
    this.live = false;
    this.#socket.terminate();
  }

  #send(frame: Frame, done?: (error?: Error) => void): void {
    if (this.#socket.readyState === WebSocket.CONNECTING) done?.();
    else this.#socket.send(Buffer.concat([this.#key, ...frame]), done);
  }

  #receive(frame: Buffer): string {
    const message = decodeMessage(frame.subarray(this.#key.length));
    if (message.type === 'step1') {
      for (const update of this.unsent(decodeStateVector(message.payload))) this.sendUpdate(update);
      this.#send(syncFrame('step2', EMPTY_UPDATE));
    } else if (message.type === 'presence') {
      for (const { client, clock } of message.entries) this.presence.set(client, clock);
    } else if ('payload' in message)
      this.received.push({ at: performance.now(), update: message.payload, live: this.live });
    return message.type;
  }
}
