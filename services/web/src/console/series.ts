import { show } from '@weft/load/figures';
import { useEffect, useState } from 'react';

type Samples = Record<string, number>;

export interface Metrics {
  totals: Samples;
  nodes: {
    node: number;
    started_at: string;
    database: string;
    redis: string;
    warnings?: string[];
    busiest_rooms: { workspace_id: string; id: string; title?: string; connections: number; size: number }[];
    metrics: Samples;
  }[];
}

/** The totals now, and for each counter, how fast it has risen since the last answer. */
interface Point {
  at: Date;
  totals: Samples;
  rates: Samples;
}

const KEPT_POINTS = 90;

/** Rates are computed for each hub and then summed, so a hub that starts or stops causes no spike. */
export function ratesOf(before: Metrics, now: Metrics, seconds: number): Samples {
  const rates: Samples = {};
  for (const { node, metrics } of now.nodes) {
    const earlier = before.nodes.find((other) => other.node === node)?.metrics ?? metrics;
    for (const [name, value] of Object.entries(metrics))
      rates[name] = (rates[name] ?? 0) + (value - (earlier[name] ?? 0)) / seconds;
  }
  return rates;
}

/** In ms, from a histogram's buckets, as Prometheus estimates it. */
export function quantile(rates: Samples, share: number): number | null {
  const rank = share * (rates.weft_delivery_seconds_count ?? 0);
  let below = { bound: 0, count: 0 };
  for (const [name, count] of Object.entries(rates)) {
    const bound = 1000 * Number(/^weft_delivery_seconds_bucket\{le="([\d.]+)"/.exec(name)?.[1]);
    if (Number.isNaN(bound)) continue;
    if (rank > 0 && count >= rank)
      return below.bound + ((bound - below.bound) * (rank - below.count)) / (count - below.count);
    below = { bound, count };
  }
  return rank > 0 ? below.bound : null;
}

const scaled = (value: number | undefined, factor = 1): number | null =>
  value === undefined ? null : value * factor;

const CHARTS: Record<string, Record<string, (point: Point) => number | null>> = {
  Connections: {
    sockets: ({ totals }) => scaled(totals.ws_active_connections),
    rooms: ({ totals }) => scaled(totals.weft_rooms),
  },
  'Delivery, ms': {
    p99: ({ rates }) => quantile(rates, 0.99),
    p95: ({ rates }) => quantile(rates, 0.95),
    p50: ({ rates }) => quantile(rates, 0.5),
  },
  'Messages a second': {
    sent: ({ rates }) => scaled(rates.weft_messages_sent_total),
    received: ({ rates }) => scaled(rates.weft_messages_received_total),
  },
  'KB a second': {
    sent: ({ rates }) => scaled(rates.weft_bytes_sent_total, 1e-3),
    received: ({ rates }) => scaled(rates.weft_bytes_received_total, 1e-3),
  },
  'CPU, % of a core': { 'all hubs': ({ rates }) => scaled(rates.process_cpu_seconds_total, 100) },
  'Memory, MB': { 'all hubs': ({ totals }) => scaled(totals.process_resident_memory_bytes, 1e-6) },
};

interface Series {
  labels: string[];
  charts: { title: string; now: string; series: { label: string; data: (number | null)[] }[] }[];
}

/** The last three minutes, for as long as the page has been open. */
export function useSeries(metrics: Metrics | undefined): Series {
  const [{ points }, setHistory] = useState<{ last?: Metrics; points: Point[] }>({ points: [] });
  useEffect(() => {
    const at = new Date();
    setHistory((history) => {
      const { last, points: earlier } = history;
      if (!metrics || metrics === last) return history;
      const rates = last ? ratesOf(last, metrics, (Number(at) - Number(earlier.at(-1)?.at)) / 1000) : {};
      return {
        last: metrics,
        points: [...earlier, { at, totals: metrics.totals, rates }].slice(-KEPT_POINTS),
      };
    });
  }, [metrics]);
  const charts = Object.entries(CHARTS).map(([title, lines]) => {
    const series = Object.entries(lines).map(([label, read]) => ({ label, data: points.map(read) }));
    return { title, series, now: show(series[0]?.data.at(-1)) };
  });
  return { labels: points.map(({ at }) => at.toLocaleTimeString(undefined, { hour12: false })), charts };
}
