import { existsSync, readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { decodeSaved } from '@weft/protocol';
import { built } from '@weft/testbed/servers/built';
import { isMap, isScalar, LineCounter, parseDocument } from 'yaml';
import { z } from 'zod';

export const BUILT_IN = ['quick', 'load', 'stress', 'soak', 'chaos'] as const;
export const STORES = ['embedded', 'postgres', 'cluster'] as const;

/** Each, with the least that the tool must have started for it. */
export const FAULTS = {
  'reconnect-storm': undefined,
  'slow-readers': 'embedded',
  'kill-node': 'embedded',
  'kill-postgres': 'postgres',
  latency: 'postgres',
  'kill-redis': 'cluster',
  partition: 'cluster',
  'memory-pressure': 'cluster',
} as const;
export type Fault = keyof typeof FAULTS;

const MOST_KEYS = 200_000;
const seconds = z.number().positive().max(86_400);
const clients = z.int().min(1).max(1_000_000);
const percent = z.number().min(0).max(100);

const PHASE = z.discriminatedUnion('kind', [
  z.strictObject({ kind: z.enum(['ramp', 'spike']), seconds, clients }),
  z.strictObject({
    kind: z.literal('hold'),
    seconds,
    fault: z.enum(Object.keys(FAULTS) as Fault[]).optional(),
  }),
  z.strictObject({ kind: z.literal('soak'), seconds, document_seconds: seconds.default(30) }),
]);

const SCENARIO = z.strictObject({
  stores: z.enum(STORES).default('embedded'),
  nodes: z.int().min(1).max(8).optional(),
  settings: z.record(z.string(), z.coerce.string()).default({}),
  threads: z.int().min(1).max(64).optional(),
  clients_per_document: z.int().min(2).max(10_000).default(5),
  typists_per_document: z.int().min(1).max(1000).default(1),
  keys_per_second: z.number().positive().max(1000).default(5),
  cursors: z.boolean().default(true),
  recording: z.string().optional(),
  patience_seconds: seconds.default(30),
  phases: z.array(PHASE).min(1),
  thresholds: z
    .strictObject({
      p99_ms: z.number().positive().default(100),
      connect_p99_ms: z.number().positive().optional(),
      errors_percent: percent.default(1),
      connected_percent: percent.default(99),
      recovered_percent: percent.default(95),
    })
    .prefault({}),
});

export type Phase = z.infer<typeof PHASE>;
export type Scenario = z.infer<typeof SCENARIO> & { readonly name: string };

export const secondsOf = ({ phases }: Pick<Scenario, 'phases'>): number =>
  phases.reduce((sum, phase) => sum + phase.seconds, 0);

/** Reads a built-in scenario or a file. `stores` replaces its own; `foreign` says that the server is not ours to break. */
export function readScenario(name: string, stores?: Scenario['stores'] | 'foreign'): Scenario {
  const path = BUILT_IN.some((known) => known === name) ? built(`scenarios/${name}.yaml`) : name;
  if (!existsSync(path))
    throw new Error(`There is no scenario ${name}. Name a YAML file, or one of ${BUILT_IN.join(', ')}.`);
  const text = decodeSaved(readFileSync(path));
  if (text === undefined || text.includes('\0'))
    throw new Error(`${name} is not UTF-8 text. Save it as that.`);

  const lineCounter = new LineCounter();
  const document = parseDocument(text.replace(/\r\n?/g, '\n'), { lineCounter, prettyErrors: false });
  const mistake = (offset: number, message: string): Error =>
    new Error(`${name}, line ${lineCounter.linePos(offset).line}: ${message}.`);
  /** A field that is missing is blamed on what should hold it. */
  function mistakeAt(at: readonly PropertyKey[], message: string): Error {
    for (let depth = at.length; depth > 0; depth--) {
      const parent = document.getIn(at.slice(0, depth - 1), true);
      const node = isMap(parent)
        ? parent.items.find(({ key }) => isScalar(key) && key.value === at[depth - 1])?.key
        : document.getIn(at.slice(0, depth), true);
      const [offset] = (node as { range?: number[] } | undefined)?.range ?? [];
      if (offset !== undefined) return mistake(offset, `${String(at.at(-1))}: ${message}`);
    }
    return mistake(0, [...at, message].join(': '));
  }

  const [syntax] = document.errors;
  if (syntax) throw mistake(syntax.pos[0], syntax.message);
  const { data, error } = SCENARIO.safeParse(document.toJS());
  if (error) {
    // A misspelt name also leaves a field missing, and is the better clue.
    const issue =
      error.issues.find(({ code }) => code === 'unrecognized_keys') ?? (error.issues[0] as z.core.$ZodIssue);
    throw issue.code === 'unrecognized_keys'
      ? mistakeAt([...issue.path, issue.keys[0] ?? ''], 'there is no such field')
      : mistakeAt(issue.path, issue.message);
  }

  const used = stores ?? data.stores;
  if (data.typists_per_document > data.clients_per_document)
    throw mistakeAt(['typists_per_document'], 'more than clients_per_document');
  if (secondsOf(data) * data.keys_per_second * data.typists_per_document > 10 * MOST_KEYS)
    throw mistakeAt(['phases'], 'too many keys for one document');
  if (!(data.phases[0] && 'clients' in data.phases[0]))
    throw mistakeAt(['phases', 0, 'kind'], 'the first phase must be a ramp or a spike');
  for (const [index, phase] of data.phases.entries()) {
    const needs = 'fault' in phase && phase.fault && FAULTS[phase.fault];
    if (!needs || (used !== 'foreign' && STORES.indexOf(used) >= STORES.indexOf(needs))) continue;
    throw mistakeAt(
      ['phases', index, 'fault'],
      used === 'foreign'
        ? 'this is done only to a hub that the tool started, so leave out --url'
        : `this needs "stores: ${needs}"`,
    );
  }
  const recording = data.recording && resolve(dirname(path), data.recording);
  if (recording && !existsSync(recording)) throw mistakeAt(['recording'], `there is no ${recording}`);
  return { ...data, name, recording, stores: used === 'foreign' ? data.stores : used };
}
