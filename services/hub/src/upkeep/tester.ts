import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import type { Orders } from '@weft/load/child';
import type { Report } from '@weft/load/report';
import { WeftError } from '@weft/protocol';
import type { Logger } from 'pino';
import type { Identities } from '../access/identities.ts';
import { packageFile } from '../package-files.ts';
import type { Registry } from '../rooms/registry.ts';
import type { Documents } from '../store/documents.ts';
import { type LoadTest, type LoadTests, TEST_WORKSPACE } from '../store/load-tests.ts';
import { atMost } from '../timing/deadline.ts';
import { repeat } from '../timing/repeat.ts';

const RENEW_MS = 500;
const CLOSE_MS = 2000;

interface Parts {
  readonly loadTests: LoadTests;
  readonly documents: Documents;
  readonly registry: Registry;
  readonly identities: Identities;
  readonly logger: Logger;
  /** Where this hub listens, if it does so itself. */
  ownUrl(): string | undefined;
}

/** Runs a built-in load test against this hub, in a child process. */
export class Tester {
  readonly #parts: Parts;
  #running: { child: ChildProcess; done: Promise<void> } | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  async start(scenario: string): Promise<LoadTest> {
    const url = this.#parts.ownUrl();
    if (!url)
      throw new WeftError(
        'CONFLICT',
        'This hub is embedded in another server, so it does not know its own URL. Test it with "weft load --url".',
      );
    await this.clearUp();
    const test = await this.#parts.loadTests.begin(scenario);
    if (!test) throw new WeftError('CONFLICT', 'A test is running. Stop it, or wait until it ends.');
    // The child gets none of the hub's environment, and so none of its secrets.
    const child = fork(packageFile('dist', 'load-child.js'), {
      env: {},
      execArgv: [],
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    const done = this.#watch(test, child, url).catch((error: unknown) =>
      this.#parts.logger.error({ err: error }, 'A load test failed'),
    );
    this.#running = { child, done };
    return test;
  }

  /** Cleans up after a test whose hub died. */
  async clearUp(): Promise<void> {
    const id = await this.#parts.loadTests.abandoned();
    if (id !== undefined) await this.#end(id, undefined);
  }

  async close(): Promise<void> {
    this.#running?.child.kill('SIGKILL');
    await atMost(CLOSE_MS, Promise.resolve(this.#running?.done));
  }

  async #watch({ id, scenario }: LoadTest, child: ChildProcess, url: string): Promise<void> {
    const { identities, loadTests } = this.#parts;
    const { token, withdraw } = identities.lend({
      sub: 'load-test',
      role: 'editor',
      workspace: TEST_WORKSPACE,
    });
    // A child that has gone is noticed by its exit.
    const tell = (message: Orders | 'stop'): boolean => child.send(message, () => {});
    const stopRenewing = repeat(RENEW_MS, async () => (await loadTests.renew(id)) || tell('stop'));
    let report: Report | undefined;
    child.on('message', (message: Report) => {
      report = message;
    });
    tell({ scenario, url, token });
    try {
      await once(child, 'close').finally(withdraw);
      await this.#end(id, report);
    } finally {
      stopRenewing();
    }
  }

  async #end(id: number, report: Report | undefined): Promise<void> {
    const { documents, registry, loadTests } = this.#parts;
    for (const key of await documents.erase(TEST_WORKSPACE)) await registry.changed(key);
    await loadTests.end(id, report);
  }
}
