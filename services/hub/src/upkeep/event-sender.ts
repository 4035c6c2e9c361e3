import type { Logger } from 'pino';
import type { Receiver } from '../backend/backend.ts';
import type { Events } from '../store/events.ts';
import type { HubEvent } from '../store/hub-event.ts';
import type { Metrics } from '../telemetry/metrics.ts';
import { atMost, within } from '../timing/deadline.ts';

const AT_ONCE = 20;
const ANSWER_MS = 10_000;
/**
 * The lease outlasts a round, so that two hubs never send at once. After a hub dies, the next sender waits this long.
 */
const LEASE_MS = ANSWER_MS + 5000;

interface Parts {
  readonly receivers: readonly Receiver[];
  readonly events: Events;
  readonly node: number;
  readonly installation: string;
  readonly metrics: Pick<Metrics, 'posted'>;
  readonly logger: Logger;
}

/** Sends each event to the webhook and to `onEvent`, until they have taken it. */
export class EventSender {
  readonly #parts: Parts;
  readonly #sending = new Set<AbortController>();
  #failing = false;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Sends one round of events. Returns whether another round should follow at once. */
  async send(): Promise<boolean> {
    const { events, node } = this.#parts;
    if ((await events.due(1)).length === 0 || !(await events.lease(node, LEASE_MS))) return false;
    const due = await events.due(AT_ONCE);
    const outcomes = await Promise.all(due.map((event) => this.#sendOne(event)));
    const ids = due.map(({ id }) => id);
    await events.attempted(
      ids,
      ids.filter((_, index) => outcomes[index]),
    );
    return due.length === AT_ONCE && outcomes.includes(true);
  }

  async close(): Promise<void> {
    for (const abort of this.#sending) abort.abort();
    await atMost(500, this.#parts.events.lease(this.#parts.node, 0));
  }

  async #sendOne(event: HubEvent): Promise<boolean> {
    const { receivers, installation, metrics, logger } = this.#parts;
    const abort = new AbortController();
    this.#sending.add(abort);
    const outcomes = await Promise.allSettled(
      receivers.map((receive) =>
        within(
          ANSWER_MS,
          receive(event, `${installation}_${event.id}`, abort.signal),
          'The app did not answer in time.',
        ),
      ),
    );
    this.#sending.delete(abort);
    const failure = outcomes.find((outcome) => outcome.status === 'rejected');
    if (failure) abort.abort();
    if (failure && !this.#failing)
      logger.warn({ err: failure.reason }, 'The app did not accept an event, which will be sent again');
    this.#failing = failure !== undefined;
    metrics.posted(!failure);
    return !failure;
  }
}
