import { setTimeout as sleep } from 'node:timers/promises';
import { durations, percentile, record } from '@weft/testbed/statistics';
import { Crowd, type Scripts } from './crowd.ts';
import { judge, type Recovery, type Report, type Sample } from './report.ts';
import type { Fault, Phase, Scenario } from './scenario.ts';
import type { Breakage, Subject } from './subject.ts';
import { count } from './tally.ts';

const STEP_MS = 50;

export interface Onlooker {
  /** Ends the phases early. The checks still run. */
  readonly signal: AbortSignal;
  sampled?(sample: Sample): void;
}

/** Takes a crowd through a scenario's phases, and then checks what the server has kept. */
export async function conduct(
  scenario: Scenario,
  scripts: Scripts,
  subject: Subject,
  onlooker: Onlooker,
): Promise<Report> {
  const crowd = new Crowd(scenario, scripts, subject);
  const { tally } = crowd;
  const recoveries: Recovery[] = [];
  const samples: Sample[] = [];
  let doing = '';
  let clients = 0;

  /** Calls `step` with the shares of the time that have passed in all, and since the last call. */
  async function during(
    seconds: number,
    step?: (done: number, more: number) => Promise<void>,
  ): Promise<void> {
    const start = performance.now();
    for (let done = 0; done < 1 && !onlooker.signal.aborted; ) {
      await sleep(STEP_MS);
      const before = done;
      done = Math.min(1, (performance.now() - start) / 1000 / seconds);
      await step?.(done, done - before);
    }
  }

  const faults: Partial<Record<Fault, Breakage>> = {
    ...subject.faults,
    'reconnect-storm': () => crowd.call('dropLinks').then(() => () => {}),
    'slow-readers': () =>
      crowd.call('slowReaders', () => [true]).then(() => () => crowd.call('slowReaders', () => [false])),
  };

  /** While a hub moves back to Redis, its new edits overtake those that it has logged to Postgres. */
  async function settle(): Promise<void> {
    const deadline = performance.now() + scenario.patience_seconds * 1000;
    while (!(await subject.healthy()) && performance.now() < deadline) await sleep(STEP_MS);
    await crowd.call('recover');
  }

  async function suffer(fault: Fault, seconds: number): Promise<void> {
    await crowd.call('disturb');
    count(tally, 'disturbed', 1);
    const mend = await (faults[fault] as Breakage)();
    // A storm is over as soon as it has begun, so its time to recover runs from there.
    const lasting = during(seconds);
    if (fault !== 'reconnect-storm') await lasting;
    await mend();
    const outcomes = await crowd.call('recover');
    await lasting;
    await settle();
    await crowd.call('calm');
    count(tally, 'disturbed', -1);
    const times = durations();
    for (const ms of outcomes.flatMap((outcome) => outcome.times)) record(times, ms);
    const all = outcomes.reduce((sum, outcome) => sum + outcome.clients, 0);
    recoveries.push({
      fault,
      recovered_percent: (100 * times.count) / all,
      p50_ms: percentile(times, 50),
      max_ms: percentile(times, 100),
    });
  }

  async function play(phase: Phase): Promise<void> {
    const from = clients;
    if (phase.kind === 'soak')
      await during(phase.seconds, (_, more) =>
        crowd.resize(from, (more * phase.seconds) / phase.document_seconds),
      );
    else if (phase.kind === 'hold')
      await (phase.fault ? suffer(phase.fault, phase.seconds) : during(phase.seconds));
    else if (phase.kind === 'ramp') {
      await during(phase.seconds, (done) => crowd.resize(from + (phase.clients - from) * done));
      clients = phase.clients;
    } else {
      await crowd.resize(phase.clients);
      await during(phase.seconds);
      await crowd.resize(from);
    }
  }

  // The threads take a moment to start, which must not count.
  await crowd.call('calm');
  const startedAt = new Date();
  const secondsSoFar = (): number => (Date.now() - startedAt.getTime()) / 1000;
  let last = { at: 0, delivered: 0 };
  const sampling = setInterval(() => {
    const now = { at: secondsSoFar(), delivered: count(tally, 'delivered') };
    const sample: Sample = {
      second: Math.round(now.at),
      phase: doing,
      connected: count(tally, 'connected'),
      deliveries_per_second: ((now.delivered - last.delivered) >>> 0) / (now.at - last.at),
      p50_ms: percentile(tally.recent, 50),
      p99_ms: percentile(tally.recent, 99),
      memory_mb: subject.memoryMb(),
    };
    tally.recent.reset();
    last = now;
    samples.push(sample);
    onlooker.sampled?.(sample);
  }, 1000);

  try {
    for (const phase of scenario.phases) {
      doing = ('fault' in phase && phase.fault) || phase.kind;
      if (!onlooker.signal.aborted) await play(phase);
    }
    clearInterval(sampling);
    const seconds = secondsSoFar();
    const busy = Math.max(...(await crowd.call('close')));
    await subject.restart();
    const reasons = (await crowd.call('checkStored')).flat();
    return judge({
      scenario,
      target: subject.about,
      startedAt,
      seconds,
      stopped: onlooker.signal.aborted,
      tally,
      busy,
      reasons,
      recoveries,
      samples,
    });
  } finally {
    clearInterval(sampling);
    await crowd.close();
  }
}
