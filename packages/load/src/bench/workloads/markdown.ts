import { create, int32 } from 'lib0/prng';
import { peakResidentBytes } from '../../usage.ts';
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
  { name: '1 MB table', make: table, bytes: 1e6, targets: { put: 6000, patch: 6000, peak: 1200 } },
];
/** It is past the limit on nodes. */
const REFUSED: Case = { name: '10 MB table', make: table, bytes: 1e7, targets: { refuse: 1000 } };

const LABELS = {
  create: 'ms to create',
  read: 'ms to read',
  put: 'ms for one word by PUT',
  patch: 'ms for one word by PATCH',
  refuse: 'ms to refuse',
  peak: 'peak MB',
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

async function writeAndRead(
  stage: Stage,
  path: string,
  text: string,
): Promise<Partial<Record<Step, number>>> {
  async function readAs(expected: string): Promise<number> {
    const [ms, found] = await timed(stage, path);
    if (found !== expected) throw new Error(`${path} is not what was written.`);
    return ms;
  }
  const [create] = await timed(stage, path, putting(text));
  const read = await readAs(text);
  const [put] = await timed(stage, path, putting(text.replace(WORD, 'thread')));
  const body = JSON.stringify({ edits: [{ find: 'thread', replace: 'thimble' }] });
  const [patch] = await timed(stage, path, { method: 'PATCH', body });
  await readAs(text.replace(WORD, 'thimble'));
  return { create, read, put, patch };
}

/**
 * Reading and writing Markdown through REST. Each document gets a new hub process, so that the peak of memory is
 * its own. The calls follow each other at once, while the hub compacts and indexes in the background.
 */
export const markdown: Workload = {
  figures: Object.fromEntries([
    ...WRITTEN.flatMap((each) => figuresOf(each, ['create', 'read', 'put', 'patch', 'peak'])),
    ...figuresOf(REFUSED, ['refuse', 'peak']),
  ]),
  cluster: { nodes: 1 },

  prepare({ scale }) {
    return async (stage) => {
      const { deployment } = stage;
      const figures: Record<string, number> = {};
      function record({ name }: Case, times: Partial<Record<Step, number>>): void {
        const peak = peakResidentBytes(deployment.node().pid) / 1e6;
        for (const [step, value] of Object.entries({ ...times, peak })) figures[`${name} ${step}`] = value;
      }

      const tooLarge = { ...putting(REFUSED.make(REFUSED.bytes)), refusal: 413 };
      record(REFUSED, { refuse: (await timed(stage, pathOf(REFUSED), tooLarge))[0] });
      for (const each of WRITTEN) {
        await deployment.stopNodes();
        await deployment.startNodes();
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
