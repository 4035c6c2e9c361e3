import type { Report } from '@weft/load/report';
import type { Database } from './database.ts';

/** The workspace of the load tests' documents. Changes in it cause no events. */
export const TEST_WORKSPACE = 'weft:load-test';

export const STATUSES = ['running', 'passed', 'failed', 'stopped', 'crashed'] as const;

export interface LoadTest {
  readonly id: number;
  readonly scenario: string;
  readonly status: (typeof STATUSES)[number];
  readonly started_at: Date;
  readonly report: Report | null;
}

const KEPT = 50;
const LEASE = "now() + interval '15 s'";
const COLUMNS = 'id, scenario, status, started_at, report';

/** The history of load tests. It also ensures that only one test runs at a time, across all hubs. */
export class LoadTests {
  readonly #database: Database;

  constructor(database: Database) {
    this.#database = database;
  }

  /** Latest first. */
  list(id: number | null = null): Promise<LoadTest[]> {
    return this.#database.query(
      `select ${COLUMNS} from weft.load_tests where id = coalesce($1, id) order by id desc`,
      [id],
    );
  }

  /** Returns undefined if a test is already running. */
  async begin(scenario: string): Promise<LoadTest | undefined> {
    const [begun] = await this.#database.query<LoadTest>(
      `with old as (delete from weft.load_tests where id in (select id from weft.load_tests order by id desc offset ${KEPT}))
       insert into weft.load_tests (id, scenario, alive_until)
       select coalesce(max(id), 0) + 1, $1, ${LEASE} from weft.load_tests on conflict do nothing returning ${COLUMNS}`,
      [scenario],
    );
    return begun;
  }

  /** Renews a running test's lease. Returns whether the test should continue. */
  async renew(id: number): Promise<boolean> {
    const text = `update weft.load_tests set alive_until = ${LEASE} where id = $1 and status = 'running' returning stopping`;
    const [row] = await this.#database.query<{ stopping: boolean }>(text, [id]);
    return row?.stopping === false;
  }

  /** Asks the running test to stop. Returns whether a test was running. */
  async stop(): Promise<boolean> {
    return (
      (
        await this.#database.query(
          "update weft.load_tests set stopping = true where status = 'running' returning id",
        )
      ).length > 0
    );
  }

  /** Claims a test whose hub has died. The caller has the length of one lease to clean up after it. */
  async abandoned(): Promise<number | undefined> {
    const text = `update weft.load_tests set alive_until = ${LEASE} where status = 'running' and alive_until < now() returning id`;
    return (await this.#database.query<{ id: number }>(text))[0]?.id;
  }

  async end(id: number, report: Report | undefined): Promise<void> {
    const status = !report ? 'crashed' : report.stopped ? 'stopped' : report.passed ? 'passed' : 'failed';
    await this.#database.query(
      'update weft.load_tests set status = $2, report = $3::text::json where id = $1',
      [id, status, JSON.stringify(report ?? null)],
    );
  }
}
