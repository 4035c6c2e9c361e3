import { monitorEventLoopDelay } from 'node:perf_hooks';
import { repeat } from '../timing/repeat.ts';
import type { Metrics } from './metrics.ts';

const RESOLUTION_MS = 50;
const WINDOW_MS = 15_000;

/**
 * Adds the process's metrics. Unlike prom-client's default metrics, they can be stopped, with the returned function.
 */
export function watchProcess(metrics: Pick<Metrics, 'gauge' | 'total'>): () => void {
  const delay = monitorEventLoopDelay({ resolution: RESOLUTION_MS });
  delay.enable();
  let before = 0;
  const stop = repeat(WINDOW_MS, () => {
    before = delay.max;
    delay.reset();
  });
  metrics.gauge('weft_event_loop_delay_seconds', 'The longest stall of the last 15 to 30 s', () =>
    Math.max(0, Math.max(before, delay.max) / 1e9 - RESOLUTION_MS / 1000),
  );
  metrics.gauge('process_resident_memory_bytes', 'Resident memory', () => process.memoryUsage.rss());
  metrics.total('process_cpu_seconds_total', 'User and system time', () => {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1e6;
  });
  return () => {
    stop();
    delay.disable();
  };
}
