import { getHeapStatistics } from 'node:v8';

/** Only a job on a very large document leaves a heap of this size. */
const LARGE_HEAP_BYTES = 256 * 1024 * 1024;

/**
 * V8 collects garbage when a thread allocates, so an idle thread would hold on to all that its last job built.
 * The inspector is the one way to ask for a collection that needs no flag on the whole process.
 */
export async function collectLargeGarbage(): Promise<void> {
  if (getHeapStatistics().total_physical_size < LARGE_HEAP_BYTES || !process.features.inspector) return;
  const session = new (await import('node:inspector/promises')).Session();
  session.connect();
  await session.post('HeapProfiler.collectGarbage').finally(() => session.disconnect());
}
