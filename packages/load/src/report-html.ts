import { html } from 'hono/html';
import { FIGURES, type Figure, show } from './figures.ts';
import { findings, type Report, type Sample } from './report.ts';

type Html = ReturnType<typeof html>;
type Measure = Exclude<keyof Sample, 'phase' | 'second'>;

const PLOT = { width: 800, height: 150 };
const COLORS = ['#6d66f0', '#14b8a6'];
const CHARTS: [title: string, ...Measure[]][] = [
  ['Connected clients', 'connected'],
  ['Latency in ms: p99 and p50', 'p99_ms', 'p50_ms'],
  ['Deliveries a second', 'deliveries_per_second'],
  ['Memory of the hubs, MB', 'memory_mb'],
];

/** Lines over time, with a mark where each phase begins. A gap is where nothing was measured. */
function chart(samples: readonly Sample[], [title, ...measures]: (typeof CHARTS)[number]): Html | '' {
  const top = samples.reduce(
    (most, sample) => Math.max(most, ...measures.map((name) => sample[name] ?? 0)),
    0,
  );
  if (top === 0) return '';
  const x = (index: number): string => ((index / Math.max(1, samples.length - 1)) * PLOT.width).toFixed(1);
  const line = (name: Measure): string =>
    samples
      .map(({ [name]: value }, index) =>
        value === null
          ? ''
          : `${(samples[index - 1]?.[name] ?? null) === null ? 'M' : 'L'}${x(index)} ${((1 - value / top) * PLOT.height).toFixed(1)}`,
      )
      .join('');
  const starts = samples.flatMap(({ phase }, index) =>
    phase === samples[index - 1]?.phase ? [] : { phase, at: x(index) },
  );
  return html`<h2>${title}</h2>
    <svg viewBox="-60 -10 ${PLOT.width + 70} ${PLOT.height + 50}" role="img" aria-label="${title}">
      <text x="-8" y="4" text-anchor="end">${show(top)}</text><text x="-8" y="${PLOT.height}" text-anchor="end">0</text>
      <path class="rule" d="M0 ${PLOT.height}H${PLOT.width}"/>
      ${starts.map(({ phase, at }, index) => html`<path class="rule" d="M${at} 0V${PLOT.height}"/><text x="${at}" y="${PLOT.height + 16 + 15 * (index % 2)}">${phase}</text>`)}
      ${measures.map((name, index) => html`<path d="${line(name)}" fill="none" stroke="${COLORS[index]}" stroke-width="2"/>`)}
    </svg>`;
}

/** One file, with no script and nothing to fetch. */
export async function reportHtml(report: Report): Promise<string> {
  const { scenario, target, started_at, seconds, passed, figures, samples } = report;
  return String(
    await html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>Load test: ${scenario}</title>
<style>
  body { max-width: 56rem; margin: 2rem auto; padding: 0 1rem; font: 15px/1.5 system-ui, sans-serif }
  h2 { margin: 1.5rem 0 0; font-size: 1rem }
  dl { columns: 20rem; column-gap: 3rem } dl div { display: flex; justify-content: space-between; border-bottom: 1px solid #8884 }
  text { fill: currentColor; font-size: 12px } .rule { stroke: #8886 }
</style>
<h1>${scenario}: ${passed ? 'passed' : 'failed'}</h1>
<p>${show(seconds)} s against ${target}, from ${started_at}.</p>
<ul>${findings(report)
      .slice(0, -1)
      .map((line) => html`<li>${line}</li>`)}</ul>
<dl>${Object.entries(FIGURES).map(([name, { label }]) => html`<div><dt>${label}</dt><dd>${show(figures[name as Figure])}</dd></div>`)}</dl>
${CHARTS.map((each) => chart(samples, each))}
</html>
`,
  );
}
