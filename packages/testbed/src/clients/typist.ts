import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { beyond, mergeUpdates, type StateVector, type Update } from '@weft/protocol';
import { authorId, TEXT } from './edits.ts';
import type { LightClient } from './light-client.ts';

const BURST = 500;

export interface Pace {
  readonly keysPerSecond: number;
  /** How far into the first interval the first key comes, from 0 to 1, so that typists are not in step. */
  readonly phase?: number;
  readonly signal?: AbortSignal;
  readonly afterKey?: () => void;
}

/** Sends edits that were encoded beforehand, in order, and notes when. */
export class Typist {
  readonly client: LightClient;
  readonly edits: readonly Update[];
  /** One time for each edit sent so far. */
  readonly sentAt: number[] = [];
  /** When each that `type` sent should have been. */
  readonly dueAt: number[] = [];

  constructor(client: LightClient, edits: readonly Update[]) {
    this.client = client;
    this.edits = edits;
    client.unsent = (vector) => this.unsent(vector);
  }

  /** What it has typed that a server with this state lacks. */
  unsent(vector: StateVector): Uint8Array[] {
    const lacking = this.edits.slice(0, this.sentAt.length).flatMap((edit) => beyond(edit, vector) ?? []);
    return mergeUpdates(lacking).map(({ bytes }) => bytes);
  }

  get sent(): Uint8Array[] {
    return this.edits.slice(0, this.sentAt.length).map(({ bytes }) => bytes);
  }

  /** Keeps to a timetable, whether or not the server keeps up. */
  async type(keys: number, { keysPerSecond, phase = 0, signal, afterKey }: Pace): Promise<void> {
    const start = performance.now();
    const first = this.sentAt.length;
    for (let index = 0; index < Math.min(keys, this.edits.length - first); index++) {
      const due = start + ((index + phase) * 1000) / keysPerSecond;
      await sleep(Math.max(0, Math.ceil(due - performance.now())));
      if (signal?.aborted) return;
      this.sentAt.push(performance.now());
      // A timer may fire a little early.
      this.dueAt.push(Math.min(due, performance.now()));
      this.client.sendUpdate((this.edits[first + index] as Update).bytes);
      afterKey?.();
    }
  }

  /** The state has the shape that the Yjs editor bindings send. */
  moveCursor(author: number): void {
    const [id, clock] = [authorId(author), this.sentAt.length];
    const position = { type: null, tname: TEXT, item: { client: id, clock }, assoc: 0 };
    this.client.sendPresence(id, clock, {
      user: { name: `Typist ${author}`, color: '#30bced' },
      cursor: { anchor: position, head: position },
    });
  }

  /** Sends all that is left, as fast as the server takes it. `ready` is awaited before each burst. */
  async flood(ready?: () => Promise<void>): Promise<void> {
    while (this.sentAt.length < this.edits.length) {
      await ready?.();
      const burst = this.edits.slice(this.sentAt.length, this.sentAt.length + BURST);
      const now = performance.now();
      this.sentAt.push(...burst.map(() => now));
      await this.client.sendBurst(burst.map(({ bytes }) => bytes));
      // Readers in this process need their turn, or a server would drop them as slow.
      await nextTurn();
    }
  }
}
