import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { Target } from '@weft/testbed/clients/light-client';

export interface BystanderPlan {
  readonly server: Target;
  readonly patienceMs: number;
  readonly probes: readonly Uint8Array[];
  readonly keysPerSecond: number;
}

export interface Bystander {
  /** Stops the typing, checks its delivery, and gives the longest that a key took, in ms. */
  worstWait(): Promise<number>;
  close(): Promise<unknown>;
}

/** Types in a document of its own, on a thread of its own, so that the waits it sees are the server's. */
export async function startBystander(plan: BystanderPlan): Promise<Bystander> {
  // A worker does not inherit the TypeScript loader.
  const entry = JSON.stringify(new URL('./bystander-thread.ts', import.meta.url));
  const worker = new Worker(`import('tsx/esm/api').then(({ register }) => (register(), import(${entry})))`, {
    eval: true,
    workerData: plan,
  });
  await once(worker, 'message');
  // Listening starts now, so that a failure in between is kept for the one who asks.
  const result = once(worker, 'message');
  result.catch(() => undefined);
  return {
    async worstWait() {
      worker.postMessage('stop');
      return (await result)[0];
    },
    close: () => worker.terminate(),
  };
}
