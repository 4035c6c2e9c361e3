import { availableParallelism, cpus } from 'node:os';
import { join, resolve } from 'node:path';
import { editsOf } from '@weft/testbed/clients/edits';
import { generateTyping } from '@weft/testbed/clients/generated-typing';
import { readRecording } from '@weft/testbed/clients/recording';
import { measure } from './measure.ts';
import { type Options, parseOptions, WORKLOADS } from './options.ts';
import { compare, compareWorkloads, type Outcome, type Row, table } from './report.ts';
import { type Contender, SERVERS, type ServerName } from './servers.ts';
import type { Input, Workload } from './workload.ts';

const contenders: Record<ServerName, Contender> = SERVERS;

function suits({ cluster, needs }: Workload, { judged, stores, dialect }: Contender): boolean {
  if (cluster) return Boolean(judged) && stores.includes('REDIS_URL');
  if (needs === 'storage') return stores.includes('DATABASE_URL');
  return needs !== 'documents' || dialect !== 'relay';
}

async function runWorkload(name: string, workload: Workload, input: Input, options: Options): Promise<Row[]> {
  const { servers, runs, profile } = options;
  const run = workload.prepare(input);
  const results = new Map<ServerName, Record<string, number>[] | 'failed' | 'n/a'>(
    servers.map((server) => [server, suits(workload, contenders[server]) ? [] : 'n/a']),
  );
  // Servers take turns, so that a slow spell of the machine falls on all of them.
  for (let round = 1; round <= runs; round++) {
    for (const [server, result] of results) {
      if (typeof result === 'string') continue;
      console.error(`${name} on ${server}, run ${round} of ${runs}`);
      try {
        const contender = contenders[server];
        const file = profile && contender.judged ? join(profile, `${name}-${server}-run${round}`) : undefined;
        result.push(await measure(contender, run, workload.cluster, file));
      } catch (error) {
        console.error(`FAILED: ${(error as Error).message}`);
        results.set(server, 'failed');
        process.exitCode = 1;
      }
    }
  }
  const judged = servers.filter((server) => contenders[server].judged);
  return Object.entries(workload.figures).map(([key, figure]) => {
    const outcomes = [...results].map(([server, result]): [string, Outcome] => [
      server,
      typeof result === 'string' ? { absent: result } : { runs: result.map((each) => each[key] as number) },
    ]);
    return compare(name, figure, Object.fromEntries(outcomes), judged);
  });
}

async function main(options: Options): Promise<void> {
  if (process.platform !== 'linux') throw new Error('The benchmark reads /proc, so it needs Linux.');
  // npm runs scripts in the project's root; a relative path means where the user stood.
  const root = process.cwd();
  if (process.env.npm_lifecycle_event === 'bench') process.chdir(process.env.INIT_CWD ?? root);
  const recording =
    options.recording === undefined ? generateTyping() : await readRecording(options.recording);
  const profile = options.profile && resolve(options.profile);
  process.chdir(root);
  editsOf(recording); // Throws if the recording contradicts itself.

  const { scale, runs, servers } = options;
  const rows: Row[] = [];
  for (const name of options.only)
    rows.push(...(await runWorkload(name, WORKLOADS[name], { recording, scale }, { ...options, profile })));
  rows.push(...compareWorkloads(rows));

  const machine = `${availableParallelism()} cores of ${cpus()[0]?.model}, Node ${process.versions.node}`;
  const stores = Object.fromEntries(servers.map((server) => [server, contenders[server].stores]));
  if (options.json) {
    console.log(JSON.stringify({ machine, recording: recording.name, scale, runs, stores, rows }, null, 2));
    return;
  }
  console.log(
    `\n${table(rows)}\n\nMedian of ${runs} at scale ${scale}, with ${recording.name}, on ${machine}.`,
  );
  for (const [server, names] of Object.entries(stores)) {
    if (names.length > 0) console.log(`${server} ran with ${names.join(' and ')}.`);
  }
}

await main(parseOptions()).catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
