import { Counter, Gauge, Registry } from 'prom-client';
import { Durations } from './durations.ts';

/** The hub's Prometheus metrics. No label takes a value that a user chose. */
export class Metrics {
  readonly registry = new Registry();
  /** Plain numbers, read at each scrape, because they change with every frame. */
  readonly traffic = { messagesIn: 0, messagesOut: 0, bytesIn: 0, bytesOut: 0, unknownMessages: 0 };
  readonly #errors = this.#counter('weft_errors_total', 'Refusals and failures', 'code');
  readonly #requests = this.#counter('weft_requests_total', 'REST answers', 'status');
  readonly #compactions = this.#counter('weft_compactions_total', 'Compactions', 'outcome');
  readonly #posts = this.#counter(
    'weft_webhook_posts_total',
    'Events sent to the webhook or onEvent',
    'outcome',
  );
  readonly #callbacks = this.#counter(
    'weft_callbacks_total',
    "Calls to the app's authenticate and load",
    'callback',
    'outcome',
  );
  readonly #dropped = this.#counter(
    'weft_dropped_messages_total',
    'Messages past a limit, or not allowed',
    'type',
  );
  readonly #setAside = this.#counter('weft_set_aside_updates_total', 'Updates that Yjs could not apply');
  readonly #trials = this.#counter(
    'weft_trials_total',
    'Suspect updates that were tried on a Y.Doc',
    'outcome',
  );
  readonly #commits = this.#histogram(
    'weft_commit_seconds',
    "From the arrival of a commit's first edit until it is logged",
  );
  readonly #deliveries = this.#histogram(
    'weft_delivery_seconds',
    'From the arrival of an edit until it is sent to its room',
  );

  constructor() {
    const { traffic } = this;
    this.total('weft_messages_received_total', 'Messages from sockets', () => traffic.messagesIn);
    this.total('weft_messages_sent_total', 'Messages to sockets', () => traffic.messagesOut);
    this.total('weft_bytes_received_total', 'Bytes from sockets', () => traffic.bytesIn);
    this.total('weft_bytes_sent_total', 'Bytes to sockets', () => traffic.bytesOut);
    this.total(
      'weft_unknown_messages_total',
      'Ignored messages of unknown type',
      () => traffic.unknownMessages,
    );
    for (const outcome of ['done', 'failed']) this.#compactions.inc({ outcome }, 0);
  }

  /** With a label, `read` gives a number for each of its values. */
  gauge(name: string, help: string, read: () => number | Record<string, number>, label?: string): void {
    new Gauge({
      name,
      help,
      labelNames: label ? [label] : [],
      registers: [this.registry],
      collect() {
        const value = read();
        if (typeof value === 'number') this.set(value);
        else for (const [key, each] of Object.entries(value)) this.labels(key).set(each);
      },
    });
  }

  total(name: string, help: string, read: () => number): void {
    new Counter({
      name,
      help,
      registers: [this.registry],
      collect() {
        this.reset();
        this.inc(read());
      },
    });
  }

  /** Every sample, under the name that it has in the text format. */
  async samples(): Promise<Record<string, number>> {
    const lines = (await this.registry.metrics()).matchAll(/^([^#\s]\S*) (\S+)$/gm);
    return Object.fromEntries([...lines].map(([, name, value]) => [name, Number(value)]));
  }

  dropped(type: 'presence' | 'stateless'): void {
    this.#dropped.inc({ type });
  }

  refused(code: string): void {
    this.#errors.inc({ code });
  }

  answered(status: number): void {
    this.#requests.inc({ status });
  }

  posted(taken: boolean): void {
    this.#posts.inc({ outcome: taken ? 'taken' : 'failed' });
  }

  calledBack(callback: string, outcome: 'answered' | 'failed' | 'skipped'): void {
    this.#callbacks.inc({ callback, outcome });
  }

  committed(seconds: number): void {
    this.#commits.observe(seconds);
  }

  delivered(seconds: number): void {
    this.#deliveries.observe(seconds);
  }

  compacted(setAside: number): void {
    this.#compactions.inc({ outcome: 'done' });
    this.#setAside.inc(setAside);
  }

  tried(passed: boolean): void {
    this.#trials.inc({ outcome: passed ? 'passed' : 'refused' });
  }

  compactionFailed(): void {
    this.#compactions.inc({ outcome: 'failed' });
  }

  #counter(name: string, help: string, ...labelNames: string[]): Counter {
    return new Counter({ name, help, labelNames, registers: [this.registry] });
  }

  #histogram(name: string, help: string): Durations {
    return new Durations(name, help, this.registry);
  }
}
