import type { Aligner } from '../align.ts';
import type { Operation } from '../any-type.ts';
import { canonical, type Format, type Run, type Shape } from '../shape.ts';
import { hasClass, type Member, match } from './match.ts';
import { Cursor, charactersOf, lengthOf } from './runs.ts';

const EMBED = '\ufffc';

interface Tools {
  readonly aligner: Aligner;
  create(want: Shape): unknown;
  reuse(have: Shape, want: Shape): boolean;
}

/** The delta that turns one text into another. Embedded types are matched first, and then the text between them. */
export function textDelta(have: readonly Run[], want: readonly Run[], tools: Tools): Operation[] {
  const [old, next] = [embeddedTypes(have), embeddedTypes(want)];
  const delta = new Delta(tools);
  let [from, start] = [0, 0];
  for (const [a, b] of match(old, next, tools.aligner)) {
    const [to, end] = [old[a]?.index, next[b]?.index] as [number, number];
    delta.between(have.slice(from, to), want.slice(start, end));
    delta.keep(have[to] as Run, want[end] as Run);
    [from, start] = [to + 1, end + 1];
  }
  delta.between(have.slice(from), want.slice(start));
  return delta.operations;
}

/**
 * The same edit as two deltas, of which the second only deletes. Yjs then drops the formats that no longer cover a
 * character. Otherwise each client would drop them, and that could undo a later edit that builds on one.
 */
export function deletingLast(delta: readonly Operation[]): Operation[][] {
  return [
    delta.map((step) => ('delete' in step ? { retain: step.delete } : step)),
    delta.map((step) => {
      if ('insert' in step) return { retain: typeof step.insert === 'string' ? step.insert.length : 1 };
      return 'retain' in step ? { retain: step.retain } : step;
    }),
  ];
}

/**
 * In Lexical, a map starts a text node, which owns the characters after it. An open editor loses characters that pass
 * from one such node to another, so they come and go with their map.
 */
const ownsText = ({ insert }: Run): boolean =>
  typeof insert !== 'string' && insert.kind === 'map' && hasClass(insert);

function embeddedTypes(runs: readonly Run[]): (Member & { index: number })[] {
  return runs.flatMap((run, index) => {
    const shape = run.insert;
    if (typeof shape === 'string' || shape.kind === 'value') return [];
    return { shape, index, text: ownsText(run) ? charactersOf(runs.slice(index + 1, index + 2)) : undefined };
  });
}

class Delta {
  readonly operations: Operation[] = [];
  readonly #tools: Tools;

  constructor(tools: Tools) {
    this.#tools = tools;
  }

  /** Handles an old and a new run of the same length that correspond to each other. */
  keep(have: Run, want: Run): void {
    const stays =
      typeof have.insert === 'string' || typeof want.insert === 'string'
        ? have.insert === want.insert
        : this.#tools.reuse(have.insert, want.insert);
    if (stays) {
      this.operations.push({ retain: lengthOf(have), attributes: formatChanges(have.format, want.format) });
    } else this.#replace([have], [want]);
  }

  /** Takes what lies between two embedded types that stay. */
  between(have: readonly Run[], want: readonly Run[]): void {
    const [to, end] = [have, want].map((runs) => {
      const first = runs.findIndex(ownsText);
      return first < 0 ? runs.length : first;
    });
    this.#edit(have.slice(0, to), want.slice(0, end));
    this.#replace(have.slice(to), want.slice(end));
  }

  #edit(have: readonly Run[], want: readonly Run[]): void {
    if (have.length === 0 && want.length === 0) return;
    const [oldText, nextText] = [charactersOf(have, EMBED), charactersOf(want, EMBED)];
    const [old, next] = [new Cursor(have), new Cursor(want)];
    const keepUntil = (stop: number): void => {
      while (old.at < stop) {
        const length = Math.min(stop - old.at, old.left, next.left);
        this.keep(old.take(length), next.take(length));
      }
    };
    for (const { from, to, end } of oldText === nextText
      ? []
      : this.#tools.aligner.texts(oldText, nextText)) {
      keepUntil(from);
      while (old.at < to) this.#replace([old.take(to - old.at)], []);
      while (next.at < end) this.#replace([], [next.take(end - next.at)]);
    }
    keepUntil(oldText.length);
  }

  #replace(have: readonly Run[], want: readonly Run[]): void {
    for (const run of have) this.operations.push({ delete: lengthOf(run) });
    for (const { insert, format } of want) {
      this.operations.push({
        insert: typeof insert === 'string' ? insert : this.#tools.create(insert),
        attributes: { ...format },
      });
    }
  }
}

function formatChanges(have: Format, want: Format): Format {
  const names = Object.keys({ ...have, ...want }).filter(
    (name) => canonical(have[name]) !== canonical(want[name]),
  );
  return Object.fromEntries(names.map((name) => [name, want[name] ?? null]));
}
