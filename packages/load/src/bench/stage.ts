import { setTimeout as sleep } from 'node:timers/promises';
import { within } from '../deadline.ts';
import type { Delivery } from '../delivery.ts';
import { LightClient, type Target } from '../light-client.ts';
import { cpuMs } from '../usage.ts';

const POLL_MS = 10;

export interface Server extends Target {
  readonly pid: number;
  /** The processes of its Postgres and Redis. */
  readonly storePids: readonly number[];
}

/** One run of one workload on one server: its clients, and the waiting and measuring that all workloads share. */
export class Stage {
  readonly server: Server;
  readonly patienceMs: number;
  readonly #clients: LightClient[] = [];

  constructor(server: Server, patienceMs = 180_000) {
    this.server = server;
    this.patienceMs = patienceMs;
  }

  async join(document: string): Promise<LightClient> {
    const client = new LightClient(this.server, document);
    this.#clients.push(client);
    await within(this.patienceMs, `a client of ${document} to sync`, client.synced);
    return client;
  }

  async until(what: string, holds: () => boolean): Promise<void> {
    const deadline = performance.now() + this.patienceMs;
    while (!holds()) {
      if (performance.now() > deadline) throw new Error(`Waited ${this.patienceMs / 1000} s for ${what}.`);
      await sleep(POLL_MS);
    }
  }

  delivered(deliveries: readonly Delivery[]): Promise<void> {
    return this.until('every edit to be delivered', () => deliveries.every((each) => each.complete()));
  }

  /** The CPU time, in ms, that the server and its stores take during `work`. */
  async cpuDuring(work: () => Promise<void>): Promise<number> {
    const pids = [this.server.pid, ...this.server.storePids];
    const before = cpuMs(pids);
    await work();
    return cpuMs(pids) - before;
  }

  close(): void {
    for (const client of this.#clients) client.close();
  }
}
