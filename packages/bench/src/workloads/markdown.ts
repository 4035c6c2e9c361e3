import { peakResidentBytes } from '@weft/testbed/servers/usage';
import { create, int32 } from 'lib0/prng';
import pg from 'pg';
import { timed } from '../rest-call.ts';
import type { Stage } from '../stage.ts';
import { type Figure, scaled, type Workload } from '../workload.ts';

/** It is in each document once, and is the word that changes. */
const WORD = 'needle';
const COLUMNS = 8;

/** Sections of a heading, three paragraphs with a bold word and a link, and a list. */
function prose(bytes: number): string {
  const random = create(1);
  const words = (count: number): string =>
    Array.from({ length: count }, () => `w${int32(random, 0, 9999)}`).join(' ');
  const paragraph = (): string =>
    `${words(25)} **${words(2)}** ${words(20)} [${words(2)}](https://example.com/) ${words(15)}.\n\n`;
  const section = (): string =>
    `## ${words(4)}\n\n${paragraph()}${paragraph()}${paragraph()}- ${words(8)}\n- ${words(8)}\n\n`;
  return `${fill(bytes / 2, section)}${WORD}\n\n${fill(bytes / 2, section).trimEnd()}\n`;
}

/** One table, with eight bytes of Markdown for each cell. */
function table(bytes: number): string {
  const random = create(1);
  const row = (cell: () => string): string => `| ${Array.from({ length: COLUMNS }, cell).join(' | ')} |\n`;
  const numbers = (): string => row(() => String(int32(random, 10_000, 99_999)));
  const middle = numbers().replace(/\d+/, WORD);
  return numbers() + row(() => '-') + fill(bytes / 2, numbers) + middle + fill(bytes / 2, numbers);
}

function fill(bytes: number, next: () => string): string {
  let text = '';
  while (text.length < bytes) text += next();
  return text;
}

interface Case {
  readonly name: string;
  readonly make: (bytes: number) => string;
  readonly bytes: number;
  readonly targets?: Readonly<Record<string, number>>;
}

const WRITTEN: readonly Case[] = [
  { name: '100 KB of prose', make: prose, bytes: 1e5 },
  { name: '1 MB of prose', make: prose, bytes: 1e6 },
  { name: '10 MB of prose', make: prose, bytes: 1e7 },
  { name: '100 KB table', make: table, bytes: 1e5 },
  {
    name: '1 MB table',
    make: table,
    bytes: 1e6,
    targets: { put: 6000, putPeak: 1200, patch: 6000, peak: 1200 },
  },
];
/** It is past the limit on nodes. */
const REFUSED: Case = { name: '10 MB table', make: table, bytes: 1e7, targets: { refuse: 1000 } };

const LABELS = {
  create: 'ms to create',
  read: 'ms to read',
  put: 'ms for one word by PUT',
  putPeak: 'peak MB for that read and PUT',
  patch: 'ms for a PATCH right after it',
  refuse: 'ms to refuse',
  peak: 'peak MB in all',
};
type Step = keyof typeof LABELS;

const figuresOf = ({ name, targets = {} }: Case, steps: readonly Step[]): [string, Figure][] =>
  steps.map((step) => [
    `${name} ${step}`,
    { label: `${name}: ${LABELS[step]}`, ...(step in targets && { orUnder: targets[step] }) },
  ]);

const pathOf = ({ name }: Case): string =>
  `/api/documents/${encodeURIComponent(name)}/content?root=default&format=markdown`;
const putting = (body: string) => ({ method: 'PUT', type: 'text/markdown', body });

type Results = Partial<Record<Step, number>>;

const peakMb = ({ deployment }: Stage): number => peakResidentBytes(deployment.node().pid) / 1e6;

async function restart({ deployment }: Stage): Promise<void> {
  await deployment.stopNodes();
  await deployment.startNodes();
}

/** A search has the latest changes indexed at once. */
async function finishIndexing(stage: Stage): Promise<void> {
  await timed(stage, `/api/search?q=${WORD}`);
  const database = new pg.Client(stage.deployment.postgres?.url);
  await database.connect();
  await stage
    .until('the index', async () => (await database.query('select from weft.stale')).rowCount === 0)
    .finally(() => database.end());
}

async function writeAndRead(stage: Stage, path: string, text: string): Promise<Results> {
  async function readAs(expected: string): Promise<number> {
    const [ms, found] = await timed(stage, path);
    if (found !== expected) throw new Error(`${path} is not what was written.`);
    return ms;
  }
  const [create] = await timed(stage, path, putting(text));
  await finishIndexing(stage);
  const createPeak = peakMb(stage);
  await restart(stage);

  const read = await readAs(text);
  const [put] = await timed(stage, path, putting(text.replace(WORD, 'thread')));
  const putPeak = peakMb(stage);
  const body = JSON.stringify({ edits: [{ find: 'thread', replace: 'thimble' }] });
  const [patch] = await timed(stage, path, { method: 'PATCH', body });
  await readAs(text.replace(WORD, 'thimble'));
  return { create, read, put, putPeak, patch, peak: Math.max(createPeak, peakMb(stage)) };
}

/**
 * Reading and writing Markdown through REST. Each document is created by one new hub process and edited by another,
 * so that the peaks of memory are its own. The calls follow each other at once, so the later ones run beside the
 * compaction and indexing of the earlier.
 */
export const markdown: Workload = {
  figures: Object.fromEntries([
    ...WRITTEN.flatMap((each) => figuresOf(each, ['create', 'read', 'put', 'putPeak', 'patch', 'peak'])),
    ...figuresOf(REFUSED, ['refuse', 'peak']),
  ]),
  cluster: { nodes: 1 },

  prepare({ scale }) {
    return async (stage) => {
      const figures: Record<string, number> = {};
      function record({ name }: Case, results: Results): void {
        for (const [step, value] of Object.entries(results)) figures[`${name} ${step}`] = value;
      }

      const tooLarge = { ...putting(REFUSED.make(REFUSED.bytes)), refusal: 413 };
      const [refuse] = await timed(stage, pathOf(REFUSED), tooLarge);
      record(REFUSED, { refuse, peak: peakMb(stage) });
      for (const each of WRITTEN) {
        await restart(stage);
        record(each, await writeAndRead(stage, pathOf(each), each.make(scaled(each.bytes, scale))));
        // Else the next process would index it.
        await timed(stage, `/api/documents/${encodeURIComponent(each.name)}?purge=true`, {
          method: 'DELETE',
        });
      }
      return figures;
    };
  },
};
