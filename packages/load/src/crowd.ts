import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import { authorDoc, keystrokes, take } from '@weft/testbed/clients/edits';
import { generateTyping } from '@weft/testbed/clients/generated-typing';
import { readRecording } from '@weft/testbed/clients/recording';
import { built } from '@weft/testbed/servers/built';
import { type Scenario, secondsOf } from './scenario.ts';
import type { Subject } from './subject.ts';
import { newTally } from './tally.ts';
import type { Calls, ThreadData } from './thread.ts';

export type Scripts = ThreadData['scripts'];

/** Each typist's edits, enough for the whole run. All documents share them. */
export async function writeScripts(scenario: Scenario): Promise<Scripts> {
  const recording = scenario.recording ? await readRecording(scenario.recording) : generateTyping();
  const faults = scenario.phases.filter((phase) => 'fault' in phase).length;
  const keys = Math.ceil(
    (secondsOf(scenario) + (2 * faults + 1) * scenario.patience_seconds) * scenario.keys_per_second,
  );
  return Array.from({ length: scenario.typists_per_document }, (_, author) =>
    take(keystrokes(recording, authorDoc(author)), keys),
  );
}

/** All the clients, over several threads. */
export class Crowd {
  readonly tally = newTally();
  readonly #threads: Worker[];
  readonly #clientsPerDocument: number;
  #replaced = 0;

  constructor(scenario: Scenario, scripts: Scripts, { targets, own }: Subject) {
    const run = randomBytes(4).toString('hex');
    this.#clientsPerDocument = scenario.clients_per_document;
    // Half of the cores are left to the server.
    const length = scenario.threads ?? Math.min(8, Math.ceil(availableParallelism() / 2));
    this.#threads = Array.from({ length }, (_, index) => {
      const workerData: ThreadData = {
        scenario,
        scripts,
        targets,
        tellsAll: own,
        tally: this.tally,
        prefix: `load-${run}-${index}`,
      };
      return new Worker(built('load-thread.js'), { workerData, execArgv: [] });
    });
  }

  /** Gives each thread's answer. */
  call<Name extends keyof Calls>(
    name: Name,
    input: (thread: number) => Parameters<Calls[Name]> | [] = () => [],
  ): Promise<Awaited<ReturnType<Calls[Name]>>[]> {
    return Promise.all(
      this.#threads.map(async (thread, index) => {
        thread.postMessage([name, ...input(index)]);
        return (await once(thread, 'message'))[0];
      }),
    );
  }

  /** Clients come and go by whole documents. `turnover` is the share of them to replace with new ones. */
  async resize(clients: number, turnover = 0): Promise<void> {
    const documents = Math.ceil(clients / this.#clientsPerDocument);
    const before = this.#replaced;
    this.#replaced += documents * turnover;
    const share = (total: number, thread: number): number =>
      Math.floor((total + thread) / this.#threads.length);
    await this.call('resize', (thread) => [
      share(documents, thread),
      share(this.#replaced, thread) - share(before, thread),
    ]);
  }

  async close(): Promise<void> {
    await Promise.all(this.#threads.map((thread) => thread.terminate()));
  }
}
