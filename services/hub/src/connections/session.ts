import {
  decodeStateVector,
  type Frame,
  type Message,
  presenceFrame,
  scanUpdate,
  syncFrame,
  type Update,
  WeftError,
} from '@weft/protocol';
import type { Logger } from 'pino';
import { LARGE_BYTES } from '../rooms/group-commit.ts';
import type { Member } from '../rooms/member.ts';
import type { Registry } from '../rooms/registry.ts';
import type { Room } from '../rooms/room.ts';
import type { Settings } from '../settings.ts';
import type { Address } from '../store/documents.ts';
import type { Metrics } from '../telemetry/metrics.ts';
import type { Workers } from '../workers/workers.ts';

const SYNCED = syncFrame('step2', Uint8Array.of(0, 0));
/** What a queued message costs in memory besides its bytes. */
const OVERHEAD_BYTES = 256;
const SPARE_QUEUE_BYTES = 8 * 1024 * 1024;

/** How a session reaches its client, in whichever dialect. */
export interface Channel {
  send(frames: readonly Frame[], firstSync?: boolean): void;
  /** Says that a write was refused. The session goes on. */
  deny(reason: WeftError): void;
  end(reason: unknown): void;
}

export interface SessionParts {
  readonly registry: Registry;
  readonly workers: Workers;
  readonly metrics: Metrics;
  readonly logger: Logger;
  readonly settings: Pick<Settings, 'autoCreate' | 'maxMessageBytes'>;
}

/** One client in one document. Its messages are handled in order, from the first, however early that comes. */
export class Session implements Member {
  readonly user = undefined;
  readonly #channel: Channel;
  readonly #parts: SessionParts;
  #room: Room | undefined;
  /** Set while messages have to wait: for the room, or for a large update before them. */
  #queue: Message[] | undefined = [];
  #queuedBytes = 0;
  #left = false;
  #synced = false;
  #lastWrite: Promise<void> | undefined;

  constructor(address: Address, channel: Channel, parts: SessionParts) {
    this.#channel = channel;
    this.#parts = parts;
    const draft = parts.settings.autoCreate ? {} : undefined;
    parts.registry.use(address, draft, (room) => this.#enter(room)).catch((error) => this.end(error));
  }

  receive(message: Message, size: number): void {
    if (!this.#queue) {
      const waiting = this.#handle(this.#room as Room, message);
      if (waiting) this.#workOff(waiting).catch((error) => this.end(error));
      return;
    }
    this.#queuedBytes += size + OVERHEAD_BYTES;
    if (this.#queuedBytes > this.#parts.settings.maxMessageBytes + SPARE_QUEUE_BYTES) {
      throw new WeftError('RATE_LIMIT_EXCEEDED', 'Too many messages are waiting for the document.');
    }
    this.#queue.push(message);
  }

  send(frames: readonly Frame[]): void {
    this.#channel.send(frames);
  }

  unlocked(): void {
    if (this.#room) this.send([syncFrame('step1', this.#room.content.stateVector)]);
  }

  end(reason: unknown): void {
    this.leave();
    this.#channel.end(reason);
  }

  /** Edits that are still queued are saved all the same: a client may send one and hang up. */
  leave(): void {
    this.#left = true;
    this.#room?.leave(this);
  }

  #enter(room: Room): Promise<void> {
    this.#room = room;
    if (!this.#left) {
      room.members.add(this);
      // Our step 1 goes before the document, or the client would encode all of that to find its answer.
      this.send([syncFrame('step1', room.content.stateVector)]);
      this.#sendPresence(room);
    }
    return this.#workOff();
  }

  async #workOff(waiting?: Promise<void>): Promise<void> {
    const room = this.#room as Room;
    this.#queue ??= [];
    await room.holding(async () => {
      await waiting;
      for (let messages = this.#queue?.splice(0); messages?.length; messages = this.#queue?.splice(0)) {
        this.#queuedBytes = 0;
        for (const message of messages) {
          const next = this.#handle(room, message);
          if (next) await next;
        }
      }
      this.#queue = undefined;
    });
  }

  /** Gives a promise if later messages must wait. */
  #handle(room: Room, message: Message): Promise<void> | undefined {
    if (message.type === 'update' || message.type === 'step2') {
      const { payload } = message;
      if (payload.length >= LARGE_BYTES)
        return this.#parts.workers.scan(payload).then((large) => this.#write(room, large));
      void this.#write(room, scanUpdate(payload));
    } else if (this.#left) return undefined;
    else if (message.type === 'step1') this.#sync(room, message.payload);
    else if (message.type === 'presence') room.presence.announce(this, message.entries);
    else if (message.type === 'query-presence') this.#sendPresence(room);
    else this.#parts.metrics.traffic.unknownMessages++;
    return undefined;
  }

  #write(room: Room, update: Update): Promise<void> | undefined {
    let logged: Promise<void> | undefined;
    try {
      logged = room.write(update, this);
    } catch (error) {
      if (!(error instanceof WeftError) || error.kind !== 'DOCUMENT_LOCKED') throw error;
      this.#channel.deny(error);
    }
    // Writes that share a commit share its promise, so one handler serves them all.
    if (logged !== this.#lastWrite) logged?.catch((error) => this.end(error));
    this.#lastWrite = logged;
    return logged;
  }

  #sync(room: Room, encodedVector: Uint8Array): void {
    const vector = decodeStateVector(encodedVector);
    const frames = room.content.since(vector).map(({ bytes }) => syncFrame('update', bytes));
    this.#channel.send([...frames, SYNCED], !this.#synced);
    if (!this.#synced && vector.size > 0) room.presence.callRoll();
    this.#synced = true;
  }

  #sendPresence({ presence: { entries } }: Room): void {
    if (entries.length > 0) this.send([presenceFrame(entries)]);
  }
}
