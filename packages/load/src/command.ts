import { accessSync, constants, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { decodeSaved } from '@weft/protocol';
import { z } from 'zod';
import { conduct } from './conduct.ts';
import { writeScripts } from './crowd.ts';
import { FIGURES, type Figure, type Figures, show } from './figures.ts';
import { against, findings, type Report, type Sample } from './report.ts';
import { reportHtml } from './report-html.ts';
import { readScenario, type Scenario, secondsOf } from './scenario.ts';
import { foreignSubject, ownSubject } from './subject.ts';

export interface LoadFlags {
  readonly url?: string;
  readonly token?: string;
  readonly stores?: Scenario['stores'];
  readonly json?: string;
  readonly html?: string;
  readonly baseline?: string;
  readonly webhook?: string;
}

const QUIET_SECONDS = 10;
const BASELINE = z.object({ format: z.literal(1), figures: z.record(z.string(), z.number().nullable()) });

function readBaseline(path: string): Partial<Figures> {
  const text = decodeSaved(readFileSync(path)) ?? '';
  try {
    return BASELINE.parse(JSON.parse(text)).figures;
  } catch (cause) {
    throw new Error(`${path} is not a report. Make one with --json.`, { cause });
  }
}

/** One line that is rewritten on a terminal, and elsewhere, a line now and then. */
function progress(
  { second, phase, connected, deliveries_per_second, p99_ms }: Sample,
  seconds: number,
): void {
  const line = `${second} of ${Math.max(second, Math.ceil(seconds))} s, ${phase}: ${show(connected)} connected, ${show(deliveries_per_second)} deliveries/s, p99 ${show(p99_ms)} ms`;
  if (process.stderr.isTTY) process.stderr.write(`${line}\x1b[K\r`);
  else if (second % QUIET_SECONDS === 0) console.error(line);
}

async function post(url: string, { samples: _, ...summary }: Report): Promise<void> {
  const init = {
    method: 'POST',
    headers: { 'Content-Type': 'application/json' },
    body: JSON.stringify(summary),
  };
  const answer = await fetch(url, { ...init, signal: AbortSignal.timeout(10_000) }).catch(() => undefined);
  if (!answer?.ok)
    throw new Error(
      `The webhook ${answer ? `answered ${answer.status}` : 'did not answer'}. Check --webhook.`,
    );
}

/** `weft load`. Gives whether the run passed. All that can be wrong with the flags is found before it starts. */
export async function load(name: string, flags: LoadFlags): Promise<boolean> {
  const scenario = readScenario(name, flags.url === undefined ? flags.stores : 'foreign');
  const baseline = flags.baseline === undefined ? {} : readBaseline(flags.baseline);
  for (const path of [flags.json, flags.html]) if (path) accessSync(dirname(path), constants.W_OK);
  if (flags.webhook && !/^https?:\/\//.test(flags.webhook))
    throw new Error('--webhook must start with https:// or http://.');
  const scripts = await writeScripts(scenario);

  const stop = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stop.abort());
  const subject =
    flags.url === undefined ? await ownSubject(scenario) : await foreignSubject(flags.url, flags.token);
  console.error(`Running ${name} against ${subject.about}`);
  const onlooker = {
    signal: stop.signal,
    sampled: (sample: Sample) => progress(sample, secondsOf(scenario)),
  };
  const report = against(
    await conduct(scenario, scripts, subject, onlooker).finally(subject.remove),
    baseline,
  );

  if (process.stderr.isTTY) process.stderr.write('\x1b[K');
  for (const [figure, { label }] of Object.entries(FIGURES))
    console.log(label.padEnd(32) + show(report.figures[figure as Figure]).padStart(10));
  // A reason may be a server's own words.
  for (const line of ['', ...findings(report)]) console.log(line.replace(/\p{Cc}/gu, '\ufffd'));
  if (flags.json) writeFileSync(flags.json, `${JSON.stringify(report, null, 2)}\n`);
  if (flags.html) writeFileSync(flags.html, await reportHtml(report));
  if (flags.webhook) await post(flags.webhook, report);
  return report.passed;
}
