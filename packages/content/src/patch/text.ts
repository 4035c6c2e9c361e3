import type { Aligner } from '../align.ts';
import { canonical, type Format, type Run, type Shape } from '../shape.ts';

const EMBED = '\ufffc';

type Operation =
  { retain: number; attributes?: Format } | { insert: unknown; attributes: Format } | { delete: number };

interface Tools {
  readonly aligner: Aligner;
  readonly keepFormats: boolean;
  create(want: Shape): unknown;
  reuse(have: Shape, want: Shape): boolean;
}

const lengthOf = ({ insert }: Run): number => (typeof insert === 'string' ? insert.length : 1);
const flat = (runs: readonly Run[]): string =>
  runs.map(({ insert }) => (typeof insert === 'string' ? insert : EMBED)).join('');

/** Reads runs by the character. */
class Cursor {
  at = 0;
  readonly #runs: readonly Run[];
  #index = 0;
  #used = 0;

  constructor(runs: readonly Run[]) {
    this.#runs = runs;
  }

  /** What is left of the current run. */
  get left(): number {
    return lengthOf(this.#runs[this.#index] as Run) - this.#used;
  }

  take(most: number): Run {
    const { insert, format } = this.#runs[this.#index] as Run;
    const [start, length] = [this.#used, Math.min(most, this.left)];
    this.at += length;
    this.#used += length;
    if (this.left === 0) [this.#index, this.#used] = [this.#index + 1, 0];
    return { insert: typeof insert === 'string' ? insert.slice(start, start + length) : insert, format };
  }
}

function formatChanges(have: Format, want: Format): Format {
  const names = Object.keys({ ...have, ...want }).filter(
    (name) => canonical(have[name]) !== canonical(want[name]),
  );
  return Object.fromEntries(names.map((name) => [name, want[name] ?? null]));
}

/** The delta that makes one text of another. */
export function textDelta(have: readonly Run[], want: readonly Run[], tools: Tools): Operation[] {
  const { aligner, keepFormats, create, reuse } = tools;
  const [oldText, nextText] = [flat(have), flat(want)];
  const [old, next] = [new Cursor(have), new Cursor(want)];
  const delta: Operation[] = [];
  /** Of the old text here, which plain text takes on as typing would. */
  let around: Format = {};

  function insert({ insert, format }: Run): void {
    delta.push({
      insert: typeof insert === 'string' ? insert : create(insert),
      attributes: { ...(keepFormats ? around : format) },
    });
  }

  function keepUntil(stop: number): void {
    while (old.at < stop) {
      const length = Math.min(stop - old.at, old.left, next.left);
      const [a, b] = [old.take(length), next.take(length)];
      const stays =
        typeof a.insert === 'string' || typeof b.insert === 'string'
          ? a.insert === b.insert
          : reuse(a.insert, b.insert);
      around = a.format;
      if (keepFormats || stays)
        delta.push({ retain: length, attributes: keepFormats ? {} : formatChanges(a.format, b.format) });
      else {
        delta.push({ delete: 1 });
        insert(b);
      }
    }
  }

  for (const { from, to, end } of aligner.texts(oldText, nextText)) {
    keepUntil(from);
    while (old.at < to) {
      const run = old.take(to - old.at);
      if (typeof run.insert === 'string') around = run.format;
      delta.push(keepFormats && typeof run.insert !== 'string' ? { retain: 1 } : { delete: lengthOf(run) });
    }
    while (next.at < end) insert(next.take(end - next.at));
  }
  keepUntil(oldText.length);
  return delta;
}
