import { Counter, Gauge, Histogram, Registry } from 'prom-client';

const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10];

/** The hub's Prometheus metrics. */
export class Metrics {
  readonly registry = new Registry();
  /** Plain numbers, read at each scrape, because they change with every frame. */
  readonly traffic = { messagesIn: 0, messagesOut: 0, bytesIn: 0, bytesOut: 0, unknownMessages: 0 };
  readonly #errors = this.#counter('weft_errors_total', 'Refusals and failures', 'code');
  readonly #compactions = this.#counter('weft_compactions_total', 'Compactions', 'outcome');
  readonly #setAside = this.#counter('weft_set_aside_updates_total', 'Updates that Yjs could not apply');
  readonly #commits = new Histogram({
    name: 'weft_commit_seconds',
    help: 'From an edit coming in to its being logged, for the oldest edit of each commit',
    buckets: SECONDS,
    registers: [this.registry],
  });

  constructor() {
    const { traffic } = this;
    this.#total('weft_messages_received_total', 'Messages from sockets', () => traffic.messagesIn);
    this.#total('weft_messages_sent_total', 'Messages to sockets', () => traffic.messagesOut);
    this.#total('weft_bytes_received_total', 'Bytes from sockets', () => traffic.bytesIn);
    this.#total('weft_bytes_sent_total', 'Bytes to sockets', () => traffic.bytesOut);
    this.#total(
      'weft_unknown_messages_total',
      'Ignored messages of unknown type',
      () => traffic.unknownMessages,
    );
  }

  gauge(name: string, help: string, read: () => number): void {
    new Gauge({
      name,
      help,
      registers: [this.registry],
      collect() {
        this.set(read());
      },
    });
  }

  refused(code: string): void {
    this.#errors.inc({ code });
  }

  committed(seconds: number): void {
    this.#commits.observe(seconds);
  }

  compacted(setAside: number): void {
    this.#compactions.inc({ outcome: 'done' });
    this.#setAside.inc(setAside);
  }

  compactionFailed(): void {
    this.#compactions.inc({ outcome: 'failed' });
  }

  #counter(name: string, help: string, ...labelNames: string[]): Counter {
    return new Counter({ name, help, labelNames, registers: [this.registry] });
  }

  #total(name: string, help: string, read: () => number): void {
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
}
