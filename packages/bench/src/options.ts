import { Command, InvalidArgumentError } from 'commander';
import { SERVERS, type ServerName } from './servers.ts';
import type { Workload } from './workload.ts';
import { authorship, authorshipLarge } from './workloads/authorship.ts';
import { browse } from './workloads/browse.ts';
import { content } from './workloads/content.ts';
import { crowd } from './workloads/crowd.ts';
import { idle } from './workloads/idle.ts';
import { join } from './workloads/join.ts';
import { markdown } from './workloads/markdown.ts';
import { memory } from './workloads/memory.ts';
import { outage } from './workloads/outage.ts';
import { replay } from './workloads/replay.ts';
import { spread, steady, steadyLarge, steadyLong } from './workloads/steady.ts';
import { storm } from './workloads/storm.ts';
import { crossing, typing } from './workloads/typing.ts';

export const WORKLOADS = {
  steady,
  browse,
  spread,
  'steady-large': steadyLarge,
  'steady-long': steadyLong,
  typing,
  crowd,
  storm,
  memory,
  replay,
  crossing,
  idle,
  outage,
  content,
  markdown,
  join,
  authorship,
  'authorship-large': authorshipLarge,
} satisfies Record<string, Workload>;

export interface Options {
  readonly recording?: string;
  readonly only: (keyof typeof WORKLOADS)[];
  readonly servers: ServerName[];
  readonly runs: number;
  readonly scale: number;
  readonly profile?: string;
  readonly json?: boolean;
}

export function parseOptions(): Options {
  const servers = Object.keys(SERVERS);
  const workloads = Object.keys(WORKLOADS);
  const usual = Object.entries<Workload>(WORKLOADS).flatMap(([name, { onRequest }]) =>
    onRequest ? [] : name,
  );
  return new Command('npm run bench --')
    .description('Measures Weft beside other servers, on loopback. Exits with 1 if a run fails its checks.')
    .option('--recording <file>', 'editing by one author, .json or .json.gz (default: generated typing)')
    .option('--only <names>', `some of ${workloads.join(',')}`, listOf(workloads), usual)
    .option('--servers <names>', `some of ${servers.join(',')}`, listOf(servers), [
      'floor',
      'hocuspocus',
      'weft',
    ])
    .option('--runs <count>', 'runs of each; the median is shown', parseRuns, 1)
    .option(
      '--scale <factor>',
      'multiplies the documents, clients, joiners, copies and edits; below 1, it also shortens steady',
      parseScale,
      1,
    )
    .option('--profile <folder>', "write a V8 CPU profile of each hub's main thread, while CPU is measured")
    .option('--json', 'print JSON, with every run, in place of the table')
    .parse()
    .opts<Options>();
}

function listOf(known: readonly string[]): (text: string) => string[] {
  return (text) => {
    const names = [...new Set(text.split(',').map((name) => name.trim().toLowerCase()))];
    if (names.every((name) => known.includes(name))) return names;
    throw new InvalidArgumentError(`Choose from ${known.join(', ')}.`);
  };
}

function parseRuns(text: string): number {
  const runs = Number(text);
  if (Number.isInteger(runs) && runs >= 1 && runs <= 100) return runs;
  throw new InvalidArgumentError('Give a whole number from 1 to 100.');
}

function parseScale(text: string): number {
  const scale = Number(text);
  if (scale > 0 && scale <= 100) return scale;
  throw new InvalidArgumentError('Give a number above 0 and up to 100, such as 0.1.');
}
