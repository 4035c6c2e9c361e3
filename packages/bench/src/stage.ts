import { setTimeout as sleep } from 'node:timers/promises';
import type { Delivery } from '@weft/testbed/clients/delivery';
import { LightClient, type Target } from '@weft/testbed/clients/light-client';
import { within } from '@weft/testbed/deadline';
import { Deployment } from './deployment.ts';

const POLL_MS = 10;
/** A server that takes less than this share of a core, with its stores, is only keeping its connections. */
const IDLE_SHARE = 0.05;
const LONGEST_BUSY_MS = 30 * 60_000;

/** One run of one workload on one server: its clients, and the waiting that all workloads share. */
export class Stage {
  readonly patienceMs: number;
  readonly #server: Deployment | Target;
  readonly #clients = new Set<LightClient>();

  /** With only a server's address, there can be clients, but nothing that needs its processes. */
  constructor(server: Deployment | Target, patienceMs = 180_000) {
    this.#server = server;
    this.patienceMs = patienceMs;
  }

  get deployment(): Deployment {
    if (this.#server instanceof Deployment) return this.#server;
    throw new Error('This stage knows only the address of its server.');
  }

  target(node = 0): Target {
    if (!(this.#server instanceof Deployment)) return this.#server;
    const { url, token } = this.#server.node(node);
    return { url, token, dialect: this.#server.contender.dialect };
  }

  /** Without a token of its own, the client uses the server's, if that has one. */
  async join(document: string, node = 0, token?: string): Promise<LightClient> {
    const client = new LightClient({ ...this.target(node), ...(token && { token }) }, document);
    this.#clients.add(client);
    await within(this.patienceMs, `a client of ${document} to sync`, client.synced);
    return client;
  }

  leave(client: LightClient): void {
    this.#clients.delete(client);
    client.close();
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

  /** Waits until the server and its stores have been idle for `ms`, so that the setup's work is not measured. */
  async idleFor(ms: number): Promise<void> {
    const deadline = performance.now() + LONGEST_BUSY_MS;
    while (performance.now() < deadline) {
      const before = this.deployment.cpu().cpu;
      await sleep(ms);
      if (this.deployment.cpu().cpu - before <= ms * IDLE_SHARE) return;
    }
    throw new Error(`Waited ${LONGEST_BUSY_MS / 60_000} minutes for the server to finish the setup's work.`);
  }

  close(): void {
    for (const client of this.#clients) this.leave(client);
  }
}
