import { execFileSync } from 'node:child_process';
import { within } from '@weft/testbed/deadline';
import { type FaultProxy, startProxy } from '@weft/testbed/servers/fault-proxy';
import { type Postgres, startPostgres } from '@weft/testbed/servers/postgres';
import { type Redis, startRedis } from '@weft/testbed/servers/redis';
import { cpuMs } from '@weft/testbed/servers/usage';
import pg from 'pg';
import { INSPECT, startProfile } from './profiler.ts';
import { type Contender, type Running, STOP_MS, type StoreUrls } from './servers.ts';

export interface Layout {
  readonly nodes: number;
  /** Puts a fault proxy between each node and Redis. */
  readonly faults?: boolean;
}

/** CPU time in ms. `server` is that of all its nodes. */
export type Cpu = Record<'cpu' | 'server' | 'postgres' | 'redis', number>;

/** The processes of one run: a server's nodes, and new stores for them. */
export class Deployment {
  postgres: Postgres | undefined;
  redis: Redis | undefined;
  /** The latest start of each. */
  readonly nodes: Running[] = [];
  /** Between each node and Redis, if the layout has faults. */
  readonly links: FaultProxy[] = [];
  readonly contender: Contender;
  readonly #layout: Layout;
  readonly #profile: string | undefined;

  /** With `profile`, each node's CPU profile goes to a file whose path begins so. */
  constructor(contender: Contender, layout: Layout, profile?: string) {
    this.contender = contender;
    this.#layout = layout;
    this.#profile = profile;
  }

  async start(): Promise<void> {
    const { stores } = this.contender;
    if (stores.includes('DATABASE_URL')) this.postgres = await startPostgres();
    if (stores.includes('REDIS_URL')) this.redis = await startRedis();
    // Else the first commits would wait for the disk to take the files of the new cluster.
    if (this.postgres) execFileSync('sync');
    while (this.redis && this.#layout.faults && this.links.length < this.#layout.nodes)
      this.links.push(await startProxy(this.redis.port));
    await this.startNodes();
  }

  node(index = 0): Running {
    const node = this.nodes[index];
    if (!node) throw new Error(`The workload did not ask for ${index + 1} nodes.`);
    return node;
  }

  async startNodes(): Promise<void> {
    for (let index = 0; index < this.#layout.nodes; index++) {
      const link = this.links[index];
      const urls: StoreUrls = {
        ...(this.postgres && { DATABASE_URL: this.postgres.url }),
        ...(this.redis && { REDIS_URL: link ? `redis://127.0.0.1:${link.port}` : this.redis.url }),
      };
      this.nodes[index] = await this.contender.start(urls, this.#profile ? [INSPECT] : []);
    }
  }

  /** A graceful stop, in which a server saves what it holds. */
  async stopNodes(): Promise<void> {
    const stops = Promise.all(this.nodes.map((node) => node.stop('SIGTERM')));
    const codes = await within(STOP_MS, 'the server to stop', stops);
    if (codes.some((code) => code !== 0))
      throw new Error(`The server did not stop cleanly: it exited with ${codes.map(String).join(', ')}.`);
  }

  /** What the processes have taken since they started. */
  cpu(): Cpu {
    const server = cpuMs(this.nodes.map(({ pid }) => pid));
    const postgres = this.postgres ? cpuMs([this.postgres.pid]) : 0;
    const redis = this.redis ? cpuMs([this.redis.pid]) : 0;
    return { cpu: server + postgres + redis, server, postgres, redis };
  }

  /** What they take during `work`, which is also the time that a profile covers. */
  async cpuDuring(work: () => Promise<void>): Promise<Cpu> {
    const profiles = await Promise.all(
      (this.#profile ? this.nodes : []).map((node, index) =>
        startProfile(node.output(), `${this.#profile}-node${index + 1}.cpuprofile`),
      ),
    );
    const before = this.cpu();
    await work();
    const after = this.cpu();
    for (const write of profiles) await write();
    const spent = (part: keyof Cpu): number => after[part] - before[part];
    return { cpu: spent('cpu'), server: spent('server'), postgres: spent('postgres'), redis: spent('redis') };
  }

  /** How much Postgres has written to its WAL so far. */
  async walBytes(): Promise<number> {
    if (!this.postgres) return 0;
    const client = new pg.Client(this.postgres.url);
    await client.connect();
    const { rows } = await client
      .query("select pg_current_wal_insert_lsn() - '0/0' as bytes")
      .finally(() => client.end());
    return Number(rows[0].bytes);
  }

  /** Ends every process that was started, and deletes the data. */
  async remove(): Promise<void> {
    for (const node of this.nodes) await node.stop('SIGKILL');
    for (const link of this.links) await link.close();
    await this.redis?.remove();
    await this.postgres?.remove();
  }
}
