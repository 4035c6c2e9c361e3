import { createDecoder, readVarUint8Array } from 'lib0/decoding';
import {
  Awareness,
  applyAwarenessUpdate,
  encodeAwarenessUpdate,
  removeAwarenessStates,
} from 'y-protocols/awareness';
import type * as Y from 'yjs';

const THROTTLE_MS = 50;

/** A document's awareness. Only this client's own state is sent. */
export class Cursors {
  readonly awareness: Awareness;
  readonly #send: (update: Uint8Array) => void;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #due = false;

  constructor(doc: Y.Doc, send: (update: Uint8Array) => void) {
    this.awareness = new Awareness(doc);
    this.#send = send;
    this.awareness.on('update', (changes: Record<string, number[]>) => {
      this.#due ||= Object.values(changes).some((clients) => clients.includes(this.awareness.clientID));
      if (!this.#timer) this.#flush();
    });
  }

  /**
   * Sends our state again with a higher clock, or the others would ignore it. It skips the throttle:
   * a hub with no access control takes the author of our offline edits from this state, so it must arrive first.
   */
  announce(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.awareness.setLocalState(this.awareness.getLocalState());
  }

  receive(message: Uint8Array): void {
    applyAwarenessUpdate(this.awareness, readVarUint8Array(createDecoder(message.subarray(1))), this);
  }

  /** Removes the others' states, and their clocks too. Otherwise the same states would be ignored after a reconnect. */
  forgetOthers(): void {
    const { meta, clientID } = this.awareness;
    const others = [...meta.keys()].filter((client) => client !== clientID);
    removeAwarenessStates(this.awareness, others, this);
    for (const client of others) meta.delete(client);
  }

  destroy(): void {
    this.awareness.destroy();
    clearTimeout(this.#timer);
  }

  readonly #flush = (): void => {
    this.#timer = this.#due ? setTimeout(this.#flush, THROTTLE_MS) : undefined;
    if (this.#due) this.#send(encodeAwarenessUpdate(this.awareness, [this.awareness.clientID]));
    this.#due = false;
  };
}
