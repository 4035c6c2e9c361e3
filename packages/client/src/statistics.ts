const KEPT_EVENTS = 100;
const RATE_SECONDS = 10;

export interface ConnectionEvent {
  readonly at: string;
  readonly type: 'attempt' | 'open' | 'close';
  /** Of a close: the error's code and message. */
  readonly reason: string;
}

type Traffic = Record<`${'messages' | 'bytes'}${'Sent' | 'Received'}`, number>;

export interface Figures extends Traffic, Record<`${keyof Traffic}PerSecond`, number> {
  attempts: number;
  /** Attempts that opened a socket, and that did not. */
  successes: number;
  failures: number;
  reconnects: number;
  /** How long the socket has been open. */
  uptimeMs: number;
  /** The last round trip of a ping. */
  latencyMs: number | null;
}

const noTraffic = (): Traffic => ({ messagesSent: 0, bytesSent: 0, messagesReceived: 0, bytesReceived: 0 });
const second = (): number => Math.floor(Date.now() / 1000);
/** A spreadsheet would run a cell that starts like a formula. */
const cell = (value: unknown): string =>
  `"${String(value ?? '')
    .replace(/^[\s=+@-]/, "'$&")
    .replaceAll('"', '""')}"`;

export class Statistics {
  /** @internal */
  latencyMs: number | null = null;
  readonly #counts = { attempts: 0, successes: 0, failures: 0 };
  readonly #traffic = noTraffic();
  readonly #recent = new Map<number, Traffic>();
  readonly #events: ConnectionEvent[] = [];
  #openedAt = 0;

  /** @internal */
  note(type: ConnectionEvent['type'], reason = ''): void {
    if (type !== 'close') this.#counts[type === 'open' ? 'successes' : 'attempts']++;
    else if (!this.#openedAt) this.#counts.failures++;
    this.#openedAt = type === 'open' ? Date.now() : 0;
    if (this.#events.push({ at: new Date().toISOString(), type, reason }) > KEPT_EVENTS) this.#events.shift();
  }

  /** @internal */
  count(way: 'Sent' | 'Received', bytes: number): void {
    const now = second();
    const latest = this.#recent.get(now) ?? noTraffic();
    this.#recent.set(now, latest);
    if (this.#recent.size > RATE_SECONDS) this.#recent.delete(this.#recent.keys().next().value as number);
    for (const traffic of [this.#traffic, latest]) {
      traffic[`messages${way}`]++;
      traffic[`bytes${way}`] += bytes;
    }
  }

  /** Rates are over the last 10 s. */
  toJSON(): Figures & { events: ConnectionEvent[] } {
    const recent = [...this.#recent].filter(([at]) => at > second() - RATE_SECONDS);
    const rates = (Object.keys(this.#traffic) as (keyof Traffic)[]).map((name) => [
      `${name}PerSecond`,
      recent.reduce((sum, [, traffic]) => sum + traffic[name], 0) / RATE_SECONDS,
    ]);
    return {
      ...this.#counts,
      reconnects: Math.max(0, this.#counts.successes - 1),
      uptimeMs: this.#openedAt && Date.now() - this.#openedAt,
      latencyMs: this.latencyMs,
      ...this.#traffic,
      ...Object.fromEntries(rates),
      events: [...this.#events],
    };
  }

  /** One table of `at`, `name` and `value`: the figures, and then the events. */
  toCSV(): string {
    const { events, ...figures } = this.toJSON();
    const now = new Date().toISOString();
    const rows = [
      ['at', 'name', 'value'],
      ...Object.entries(figures).map((figure) => [now, ...figure]),
      ...events.map(({ at, type, reason }) => [at, type, reason]),
    ];
    return rows.map((row) => `${row.map(cell)}\r\n`).join('');
  }
}
