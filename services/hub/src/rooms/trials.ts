import { WeftError } from '@weft/protocol';
import { limit, serial } from '../timing/coalesce.ts';

/** How many of one sender's updates may wait for their trial. */
const MOST_WAITING = 64;

interface Queue {
  readonly inOrder: ReturnType<typeof serial>;
  length: number;
}

/**
 * A trial applies a suspect update to a copy of its document. This runs the hub's trials one at a time. Senders take
 * turns, so a sender with many trials delays another sender by only one trial.
 */
export class Trials {
  readonly #oneAtATime = limit(1);
  readonly #queues = new Map<string, Queue>();

  async run<Result>(sender: string, trial: () => Promise<Result>): Promise<Result> {
    const queue = this.#queues.get(sender) ?? { inOrder: serial(), length: 0 };
    if (queue.length >= MOST_WAITING) {
      throw new WeftError('RATE_LIMIT_EXCEEDED', 'Too many of your updates are waiting to be checked.');
    }
    this.#queues.set(sender, queue);
    queue.length++;
    try {
      return await queue.inOrder(() => this.#oneAtATime(trial));
    } finally {
      if (--queue.length === 0) this.#queues.delete(sender);
    }
  }
}
