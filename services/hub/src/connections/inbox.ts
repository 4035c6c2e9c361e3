/** What a queued message costs in memory besides its bytes. */
const OVERHEAD_BYTES = 256;

/** Hands messages on in order. They wait until it is opened, and whenever the one before gave a promise. */
export class Inbox<Message> {
  readonly #account: (bytes: number) => void;
  #handle: ((message: Message) => Promise<void> | undefined) | undefined;
  #queue: Message[] | undefined = [];
  #queuedBytes = 0;

  /** `account` is told of each change in what is waiting, and may throw to refuse it. */
  constructor(account: (bytes: number) => void) {
    this.#account = account;
  }

  /** Gives a promise if the message has started a wait. It settles when the inbox is empty again. */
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

  /** Gives what is waiting, and forgets it. */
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
