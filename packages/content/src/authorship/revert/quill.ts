import * as Y from 'yjs';
import { LINE_FORMATS } from '../../editors/quill/lines.ts';
import { groups } from '../../node.ts';
import { canonical } from '../../shape.ts';
import { newMarker } from './formats.ts';
import type { History } from './history.ts';
import { type Branch, isPresent, type Part } from './part.ts';
import { keepColumns } from './tables.ts';

// Quill keeps the format of a line, such as a heading or a table cell, on the line end after it.

type Formats = Map<string, unknown>;

interface LineEnd {
  readonly part: Part;
  /** As the user left it. */
  readonly format: Formats;
  /** What it would have after the revert. */
  readonly reverted: Formats;
}

/** Keeps the user's formatted line end if others have written in that line, as a paragraph would be kept. */
export function keepLineEnds(history: History, branch: Branch): void {
  const ends = lineEnds(history, branch);
  const cells = ends.filter(({ part }) => part.wanted || part.standing);
  const rowOf = ({ part, format, reverted }: LineEnd): unknown => (part.own ? format : reverted).get('table');
  for (const table of groups(cells, (end) => Boolean(rowOf(end)))) {
    if (!table.some(rowOf)) continue;
    const rows = groups(table, rowOf).map((row) => row.map(({ part }) => part));
    keepColumns(rows.filter((row) => row.some(({ wanted }) => wanted)));
  }

  const kept = new Map(ends.filter(({ part }) => part.own && part.wanted).map((end) => [end.part, end]));
  branch.children = branch.children.flatMap((part) => {
    const end = kept.get(part);
    return end ? withFormat(end) : part;
  });
}

/** Lists the line ends, and marks as wanted those of the user's that end a line that begins with others' work. */
function lineEnds(history: History, { children }: Branch): LineEnd[] {
  const [standing, present, reverted]: [Formats, Formats, Formats] = [new Map(), new Map(), new Map()];
  const ends: LineEnd[] = [];
  let first: Part | undefined;
  for (const part of children) {
    const { content } = part;
    if (content instanceof Y.ContentFormat && LINE_FORMATS.includes(content.key)) {
      if (part.standing && part.item) standing.set(content.key, content.value);
      if (isPresent(part) && part.item) present.set(content.key, content.value);
      if (part.wanted) reverted.set(content.key, content.value);
    } else if (content instanceof Y.ContentString && content.str.includes('\n')) {
      const format = new Map(part.standing ? standing : present);
      const isFormatted = [...format.values()].some((value) => value !== null);
      const mayStay = part.standing || (isPresent(part) && first?.standing === false);
      if (part.own && content.str === '\n' && isFormatted && mayStay && first && history.adjoinsOwn(first))
        part.wanted = true;
      for (const _ of content.str.matchAll(/\n/g)) ends.push({ part, format, reverted: new Map(reverted) });
      if (part.wanted) first = content.str.endsWith('\n') ? undefined : part;
    } else if (part.wanted && content.isCountable()) first ??= part;
  }
  return ends;
}

function withFormat({ part, format, reverted }: LineEnd): Part[] {
  const keys = LINE_FORMATS.filter(
    (key) => canonical(format.get(key) ?? null) !== canonical(reverted.get(key) ?? null),
  );
  const markers = (values: Formats): Part[] => keys.map((key) => newMarker(key, values.get(key) ?? null));
  return [...markers(format), part, ...markers(reverted)];
}
