import { setTimeout as sleep } from 'node:timers/promises';
import type { Update } from '@weft/protocol';
import { Delivery } from '@weft/testbed/clients/delivery';
import { LightClient, type Target } from '@weft/testbed/clients/light-client';
import { Typist } from '@weft/testbed/clients/typist';
import { within } from '@weft/testbed/deadline';
import { record } from '@weft/testbed/statistics';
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
  /** Whether the server's step 1 is known to show all that it holds. */
  readonly tellsAll: boolean;
  failed(reason: string): void;
}

/** One document under load: clients that reconnect as stock ones do, of which some type. */
export class Room {
  readonly clients: LightClient[];
  readonly #name: string;
  readonly #setting: Setting;
  readonly #typists: Typist[];
  #deliveries: Delivery[];
  readonly #admitted = new Set<LightClient>();
  /** How many of each typist's edits some reader has seen. */
  readonly #seen = new Map<Typist, number>();
  readonly #gathered: Promise<unknown>;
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
    this.#gathered = Promise.allSettled(
      this.clients.map(({ synced }) => within(CONNECT_MS, 'a sync', synced)),
    );
    for (const [index, client] of this.clients.entries()) void this.#keepConnected(client, number + index);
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

  /** Gives a check for each client: whether it has all that was typed until now. Unless it must be `connected`, one that is not passes. */
  checks(connected: boolean): (() => boolean)[] {
    const typed = this.#typists.map(({ sentAt }) => sentAt.length);
    const marks = new Map(this.#typists.map((typist, author) => [typist, typed[author] as number]));
    return this.#deliveries.map(
      (delivery) => () => (delivery.reader.live ? delivery.has(marks) : !connected),
    );
  }

  /** Stops typing, waits for the last edits, and counts those that never came. */
  async close(): Promise<void> {
    const { tally, scenario } = this.#setting;
    this.#typing.abort();
    await this.#gathered;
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
    const { tally } = this.#setting;
    const client = new LightClient(this.#target(0), this.#name);
    try {
      await within(6 * CONNECT_MS, 'the stored state', client.synced);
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

  #type(author: number): void {
    const { scenario, tally } = this.#setting;
    const typist = this.#typists[author];
    if (!typist) return;
    const afterKey = (): void => {
      count(tally, 'sent', 1);
      record(tally.lag, (typist.sentAt.at(-1) as number) - (typist.dueAt.at(-1) as number));
      if (scenario.cursors) typist.moveCursor(author);
    };
    const { signal } = this.#typing;
    void typist.type(typist.edits.length, {
      keysPerSecond: scenario.keys_per_second,
      phase: Math.random(),
      signal,
      afterKey,
    });
  }

  /** A typist that reconnects sends again whatever the server lacks, which would hide that it forgot what others had seen. */
  #watchForLoss(client: LightClient): void {
    const typist = this.#typists.find((each) => each.client === client);
    if (!typist || !this.#setting.tellsAll) return;
    const seen = typist.edits.slice(0, this.#seen.get(typist) ?? 0);
    client.unsent = (vector) => {
      const lacks = ({ runs }: Update): boolean => runs.some((run) => run.to > (vector.get(run.client) ?? 0));
      count(this.#setting.tally, 'lost', seen.filter(lacks).length);
      return typist.unsent(vector);
    };
  }

  readonly #arrived = (typist: Typist, index: number, at: number): void => {
    const { tally, calmSince } = this.#setting;
    const due = typist.dueAt[index] as number;
    this.#seen.set(typist, Math.max(index + 1, this.#seen.get(typist) ?? 0));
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
        if (!this.#admitted.has(client)) {
          count(tally, 'admitted', 1);
          void this.#gathered.then(() => this.#type(this.clients.indexOf(client)));
        }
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
      this.#watchForLoss(client);
      client.dial(this.#target(next++));
    }
  }
}
