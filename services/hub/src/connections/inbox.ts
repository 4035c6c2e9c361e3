/** What a queued message costs in memory besides its bytes. */
const OVERHEAD_BYTES = 256;

/**
 * Passes a session's messages to a handler, in order. Messages are queued until the inbox is opened, and while the
 * promise that the handler returned for an earlier message is pending.
 */
export class Inbox<Message> {
  readonly #account: (bytes: number) => void;
  #handle: ((message: Message) => Promise<void> | undefined) | undefined;
  #queue: Message[] | undefined = [];
  #queuedBytes = 0;

  /** `account` is called with each change in the number of queued bytes. It may throw to refuse a message. */
  constructor(account: (bytes: number) => void) {
    this.#account = account;
  }

  /** Returns a promise if later messages must wait for this one. The promise settles when the inbox is empty again. */
  push(message: Message, size: number): Promise<void> | undefined {
    if (!this.#queue) {
      const waiting = this.#handle?.(message);
      return waiting && this.#workOff(waiting);
    }
    this.#queuedBytes += size + OVERHEAD_BYTES;
    this.#account(size + OVERHEAD_BYTES);
    this.#queue.push(message);
    return undefined;
  }

  open(handle: (message: Message) => Promise<void> | undefined): Promise<void> {
    this.#handle = handle;
    return this.#workOff();
  }

  /** Removes the queued messages, and returns them. */
  take(): Message[] {
    this.#account(-this.#queuedBytes);
    this.#queuedBytes = 0;
    return this.#queue?.splice(0) ?? [];
  }

  async #workOff(waiting?: Promise<void>): Promise<void> {
    this.#queue ??= [];
    if (waiting) await waiting;
    for (let messages = this.take(); messages.length > 0; messages = this.take()) {
      for (const message of messages) {
        const next = this.#handle?.(message);
        if (next) await next;
      }
    }
    this.#queue = undefined;
  }
}
