import { setTimeout as sleep } from 'node:timers/promises';
import type { Update } from '@weft/protocol';
import { within } from '../deadline.ts';
import { Delivery } from '../delivery.ts';
import { LightClient, type Target } from '../light-client.ts';
import { record } from '../statistics.ts';
import { Typist } from '../typist.ts';
import type { Scenario } from './scenario.ts';
import { count, type Tally } from './tally.ts';

const CONNECT_MS = 10_000;
const POLL_MS = 50;

/** What the rooms of one thread share. */
export interface Setting {
  readonly scenario: Scenario;
  /** One for each node. */
  readonly targets: readonly Target[];
  readonly tally: Tally;
  /** The edits of each of a document's typists. */
  readonly scripts: readonly (readonly Update[])[];
  /** Edits that were due before this, and after a fault began, do not count towards the latency. */
  calmSince: number;
  failed(reason: string): void;
}

/** One document under load: clients that reconnect as stock ones do, of which some type. */
export class Room {
  readonly clients: LightClient[];
  readonly since = performance.now();
  readonly #name: string;
  readonly #setting: Setting;
  readonly #typists: Typist[];
  #deliveries: Delivery[];
  readonly #admitted = new Set<LightClient>();
  readonly #typing = new AbortController();
  #closed = false;

  constructor(name: string, number: number, setting: Setting) {
    const { scenario, scripts, tally } = setting;
    this.#name = name;
    this.#setting = setting;
    this.clients = Array.from(
      { length: scenario.clients_per_document },
      (_, index) => new LightClient(this.#target(number + index), name),
    );
    this.#typists = scripts.map((edits, author) => new Typist(this.clients[author] as LightClient, edits));
    this.#deliveries = this.clients.map((reader) => new Delivery(reader, this.#typists, this.#arrived));
    count(tally, 'clients', this.clients.length);
    for (const [index, client] of this.clients.entries()) void this.#keepConnected(client, number + index);
    void Promise.allSettled(this.clients.map(({ synced }) => within(CONNECT_MS, 'a sync', synced))).then(() =>
      this.#type(),
    );
  }

  /** Takes in what has come. */
  poll(): void {
    for (const delivery of this.#deliveries) {
      try {
        const disorder = delivery.take();
        if (disorder > 0 && !count(this.#setting.tally, 'disturbed'))
          count(this.#setting.tally, 'outOfOrder', disorder);
      } catch (error) {
        this.#setting.failed((error as Error).message);
      }
    }
  }

  /** Gives a check for each client: whether it is connected, and has all that was typed until now. */
  recoveryChecks(): (() => boolean)[] {
    const typed = this.#typists.map(({ sentAt }) => sentAt.length);
    const marks = new Map(this.#typists.map((typist, author) => [typist, typed[author] as number]));
    return this.#deliveries.map((delivery) => () => delivery.reader.live && delivery.has(marks));
  }

  /** Stops typing, waits for the last edits, and counts those that never came. */
  async close(): Promise<void> {
    const { tally, scenario } = this.#setting;
    this.#typing.abort();
    const missing = (): number => {
      this.poll();
      return this.#deliveries.reduce(
        (sum, each) => sum + (this.#admitted.has(each.reader) ? each.missing : 0),
        0,
      );
    };
    const deadline = performance.now() + scenario.patience_seconds * 1000;
    do await sleep(POLL_MS);
    while (missing() > 0 && performance.now() < deadline);
    count(tally, 'lost', missing());
    this.#closed = true;
    for (const client of this.clients) client.close();
    this.#deliveries = [];
  }

  /** A new client must be given all that was typed. With `thoroughly`, Yjs itself also reads that. */
  async checkStored(thoroughly: boolean): Promise<void> {
    const { tally, scenario } = this.#setting;
    const client = new LightClient(this.#target(0), this.#name);
    try {
      await within(scenario.patience_seconds * 1000, 'the stored state', client.synced);
      const delivery = new Delivery(client, this.#typists);
      delivery.take();
      if (delivery.missing > 0) throw new Error('A stored state lacks edits.');
      if (thoroughly) delivery.checkContent();
    } catch (error) {
      count(tally, 'wrongDocuments', 1);
      this.#setting.failed((error as Error).message);
    }
    count(tally, 'documents', 1);
    client.close();
  }

  #target(turn: number): Target {
    return this.#setting.targets[turn % this.#setting.targets.length] as Target;
  }

  #type(): void {
    const { scenario, tally } = this.#setting;
    for (const [author, typist] of this.#typists.entries()) {
      const afterKey = (): void => {
        count(tally, 'sent', 1);
        record(tally.lag, (typist.sentAt.at(-1) as number) - (typist.dueAt.at(-1) as number));
        if (scenario.cursors) typist.moveCursor(author);
      };
      const pace = {
        keysPerSecond: scenario.keys_per_second,
        phase: Math.random(),
        signal: this.#typing.signal,
        afterKey,
      };
      if (this.#admitted.has(typist.client)) void typist.type(typist.edits.length, pace);
    }
  }

  readonly #arrived = ({ dueAt }: Typist, index: number, at: number): void => {
    const { tally, calmSince } = this.#setting;
    const due = dueAt[index] as number;
    count(tally, 'delivered', 1);
    record(tally.recent, at - due);
    if (due > calmSince) record(tally.latency, at - due);
  };

  /** Each new attempt goes to the next node, as a proxy would send it. */
  async #keepConnected(client: LightClient, turn: number): Promise<void> {
    const { tally } = this.#setting;
    for (let failures = 0, next = turn + 1; ; failures++) {
      const start = performance.now();
      count(tally, 'attempts', 1);
      let reason: Error;
      try {
        await within(CONNECT_MS, 'a sync', client.synced);
        if (!count(tally, 'disturbed')) record(tally.connect, performance.now() - start);
        if (!this.#admitted.has(client)) count(tally, 'admitted', 1);
        this.#admitted.add(client);
        failures = 0;
        count(tally, 'connected', 1);
        reason = await client.lost;
        count(tally, 'connected', -1);
      } catch (error) {
        reason = error as Error;
      }
      if (this.#closed) return;
      if (!count(tally, 'disturbed')) {
        count(tally, 'errors', 1);
        this.#setting.failed(reason.message.replace(` of ${this.#name}`, ''));
      }
      await sleep(Math.min(100 * 2 ** failures, 2500) * (0.5 + Math.random()));
      if (this.#closed) return;
      client.dial(this.#target(next++));
    }
  }
}
