import { setTimeout as sleep } from 'node:timers/promises';
import { within } from '../deadline.ts';
import type { Delivery } from '../delivery.ts';
import type { FaultProxy } from '../fault-proxy.ts';
import { LightClient, type Target } from '../light-client.ts';
import type { Redis } from '../redis.ts';
import { cpuMs } from '../usage.ts';

const POLL_MS = 10;

export interface Server extends Target {
  readonly pid: number;
  /** The processes of its Postgres, its Redis and its other nodes. */
  readonly otherPids: readonly number[];
}

export interface Cluster {
  /** Of each node. The first is the stage's server. */
  readonly urls: readonly string[];
  readonly redis: Redis;
  readonly databaseUrl: string | undefined;
  /** Between each node and Redis, if the workload asked for them. */
  readonly links: readonly FaultProxy[];
}

/** One run of one workload on one server: its clients, and the waiting and measuring that all workloads share. */
export class Stage {
  readonly server: Server;
  readonly patienceMs: number;
  readonly #clients: LightClient[] = [];
  readonly #cluster: Cluster | undefined;

  constructor(server: Server, patienceMs = 180_000, cluster?: Cluster) {
    this.#cluster = cluster;
    this.server = server;
    this.patienceMs = patienceMs;
  }

  get cluster(): Cluster {
    if (!this.#cluster) throw new Error('The workload did not ask for a cluster.');
    return this.#cluster;
  }

  async join(document: string, node = 0): Promise<LightClient> {
    const url = node === 0 ? this.server.url : (this.cluster.urls[node] as string);
    const client = new LightClient({ ...this.server, url }, document);
    this.#clients.push(client);
    await within(this.patienceMs, `a client of ${document} to sync`, client.synced);
    return client;
  }

  async until(what: string, holds: () => boolean | Promise<boolean>): Promise<void> {
    const deadline = performance.now() + this.patienceMs;
    while (!(await holds())) {
      if (performance.now() > deadline) throw new Error(`Waited ${this.patienceMs / 1000} s for ${what}.`);
      await sleep(POLL_MS);
    }
  }

  delivered(deliveries: readonly Delivery[]): Promise<void> {
    return this.until('every edit to be delivered', () => deliveries.every((each) => each.complete()));
  }

  /** The CPU time, in ms, that the server and its stores take during `work`. */
  async cpuDuring(work: () => Promise<void>): Promise<number> {
    const pids = [this.server.pid, ...this.server.otherPids];
    const before = cpuMs(pids);
    await work();
    return cpuMs(pids) - before;
  }

  close(): void {
    for (const client of this.#clients) client.close();
  }
}
