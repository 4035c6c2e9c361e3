import { unescape as decode } from 'node:querystring';
import type { Logger } from 'pino';
import { Webhook as Signer } from 'standardwebhooks';
import type { Settings } from '../settings.ts';
import type { Event, Events } from '../store/events.ts';
import type { Metrics } from '../telemetry/metrics.ts';
import { atMost } from '../timing/deadline.ts';

const AT_ONCE = 20;
const ANSWER_MS = 10_000;
/** Outlasts a round, so that no two hubs post at once. It is how long a dead hub's successor waits. */
const LEASE_MS = ANSWER_MS + 5000;

interface Parts {
  readonly events: Events;
  readonly node: number;
  readonly installation: string;
  readonly metrics: Pick<Metrics, 'posted'>;
  readonly logger: Logger;
  readonly settings: Pick<Settings, 'webhookUrl' | 'webhookSecret'>;
}

/** Posts events, signed by the Standard Webhooks scheme, until each is taken. */
export class Webhook {
  readonly #parts: Parts;
  readonly #url: URL;
  readonly #headers: Record<string, string> = { 'Content-Type': 'application/json' };
  readonly #signer: Signer;
  readonly #posting = new Set<AbortController>();
  #failing = false;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#signer = new Signer(parts.settings.webhookSecret ?? '');
    this.#url = new URL(parts.settings.webhookUrl ?? '');
    // fetch refuses a URL that has credentials.
    const { username, password } = this.#url;
    if (username)
      this.#headers.Authorization = `Basic ${Buffer.from(decode(`${username}:${password}`)).toString('base64')}`;
    this.#url.username = this.#url.password = '';
  }

  /** One round. Gives whether another should follow at once. */
  async post(): Promise<boolean> {
    const { events, node } = this.#parts;
    if ((await events.due(1)).length === 0 || !(await events.lease(node, LEASE_MS))) return false;
    const due = await events.due(AT_ONCE);
    const outcomes = await Promise.all(due.map((event) => this.#postOne(event)));
    const ids = due.map(({ id }) => id);
    await events.attempted(
      ids,
      ids.filter((_, index) => outcomes[index]),
    );
    return due.length === AT_ONCE && outcomes.includes(true);
  }

  async close(): Promise<void> {
    for (const abort of this.#posting) abort.abort();
    await atMost(500, this.#parts.events.lease(this.#parts.node, 0));
  }

  async #postOne(event: Event): Promise<boolean> {
    const { installation, metrics, logger } = this.#parts;
    const [id, now, body] = [`${installation}_${event.id}`, new Date(), JSON.stringify(event)];
    const headers = {
      ...this.#headers,
      'webhook-id': id,
      'webhook-timestamp': String(Math.floor(now.getTime() / 1000)),
      'webhook-signature': this.#signer.sign(id, now, body),
    };
    const abort = new AbortController();
    const timer = setTimeout(() => abort.abort(), ANSWER_MS);
    this.#posting.add(abort);
    try {
      const answer = await fetch(this.#url, {
        method: 'POST',
        headers,
        body,
        redirect: 'manual',
        signal: abort.signal,
      });
      await answer.body?.cancel();
      if (!answer.ok) throw new Error(`It answered ${answer.status}.`);
      this.#failing = false;
    } catch (error) {
      if (!this.#failing)
        logger.warn({ err: error }, 'The webhook did not take an event, which will be posted again');
      this.#failing = true;
    }
    clearTimeout(timer);
    this.#posting.delete(abort);
    metrics.posted(!this.#failing);
    return !this.#failing;
  }
}
