import type { Histogram, Registry } from 'prom-client';

const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10];

/**
 * A histogram in plain numbers. prom-client's histogram looks up its labels for each value, which is too slow for every
 * edit.
 */
export class Durations {
  readonly #counts = new Float64Array(SECONDS.length + 1);
  #sum = 0;

  constructor(name: string, help: string, registry: Registry) {
    const metric = { name, help, type: 'histogram', aggregator: 'sum' };
    const get = async (): Promise<object> => {
      let count = 0;
      const buckets = [...SECONDS, '+Inf'].map((le, index) => {
        count += this.#counts[index] as number;
        return { metricName: `${name}_bucket`, labels: { le }, value: count };
      });
      const totals = Object.entries({ sum: this.#sum, count }).map(([part, value]) => ({
        metricName: `${name}_${part}`,
        labels: {},
        value,
      }));
      return { ...metric, values: [...buckets, ...totals] };
    };
    registry.registerMetric({ ...metric, get } as unknown as Histogram);
  }

  observe(seconds: number): void {
    let index = 0;
    while (seconds > (SECONDS[index] ?? seconds)) index++;
    (this.#counts[index] as number)++;
    this.#sum += seconds;
  }
}
