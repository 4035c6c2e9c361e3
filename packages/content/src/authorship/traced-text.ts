import * as Y from 'yjs';
import type { Shape, Shared } from '../shape.ts';
import { walkText } from '../text.ts';
import type { Place, TextSink } from '../text-sink.ts';
import { idIn, idOfEntry, idOfType, type StoredId } from './stored-ids.ts';

/** A stretch of a text that comes from one Yjs item. */
export interface Piece {
  /** Its offset in the whole text. */
  readonly start: number;
  readonly text: string;
  readonly id: StoredId | undefined;
  /**
   * Undefined for stored characters, which each have their own id, counted from `id`. A label or a line end stands for
   * one id as a whole, and has the same key in every state of the document.
   */
  readonly key: string | undefined;
}

/** A text that knows where each of its characters comes from. */
export interface TracedText {
  readonly text: string;
  readonly pieces: readonly Piece[];
}

type Unplaced = Omit<Piece, 'start'>;

interface Line {
  readonly end: Unplaced;
  readonly pieces: Unplaced[];
}

/** An item of a type's list, and the offset at which it starts. */
interface Cursor {
  item: Y.Item | null;
  offset: number;
}

class Tracer implements TextSink {
  length = 0;
  /** What came before any line was started. A plain text has nothing else. */
  readonly loose: Unplaced[] = [];
  readonly lines: Line[] = [];
  readonly #cursors = new Map<Shared, Cursor>();
  readonly #keyCounts = new Map<string, number>();

  add(text: string, place: Place | undefined): void {
    if (!text) return;
    this.length += text.length;
    const pieces = this.lines.at(-1)?.pieces ?? this.loose;
    const type = place?.shape.source;
    let done = 0;
    while (type && place.at !== undefined && done < text.length) {
      const { item, offset } = this.#seek(type, place.at + done);
      if (!(item?.content instanceof Y.ContentString)) break;
      const skipped = place.at + done - offset;
      const part = text.slice(done, done + item.length - skipped);
      pieces.push({ text: part, id: idIn(item, skipped), key: undefined });
      done += part.length;
    }
    if (done < text.length) pieces.push(this.#label(text.slice(done), this.#idOf(place)));
  }

  startLine(place: Place | undefined): void {
    this.length++;
    this.lines.push({ end: this.#label('\n', this.#idOf(place)), pieces: [] });
  }

  #label(text: string, id: StoredId | undefined): Unplaced {
    // One item may cause several lines, as a block does that has text before and after a block inside it.
    const name = `${id?.client} ${id?.clock} ${text}`;
    const count = this.#keyCounts.get(name) ?? 0;
    this.#keyCounts.set(name, count + 1);
    return { text, id, key: `${count} ${name}` };
  }

  #idOf(place: Place | undefined): StoredId | undefined {
    const type = place?.shape.source;
    if (!type) return undefined;
    if (place.attribute !== undefined) return idOfEntry(type, place.attribute) ?? idOfType(type);
    if (place.at === undefined) return idOfType(type);
    const { item, offset } = this.#seek(type, place.at);
    return item ? idIn(item, place.at - offset) : undefined;
  }

  /** The item at an offset. A walk reads each type from left to right, so this goes on from where it last stopped. */
  #seek(type: Shared, at: number): Cursor {
    let cursor = this.#cursors.get(type);
    if (!cursor || cursor.offset > at) {
      cursor = { item: type._start, offset: 0 };
      this.#cursors.set(type, cursor);
    }
    for (; cursor.item; cursor.item = cursor.item.right) {
      const length = cursor.item.countable && !cursor.item.deleted ? cursor.item.length : 0;
      if (at < cursor.offset + length) break;
      cursor.offset += length;
    }
    return cursor;
  }
}

function tracerOf(shape: Shape | undefined): Tracer {
  const tracer = new Tracer();
  if (shape) walkText(tracer, shape);
  return tracer;
}

/** Whether the line's block, or one around it, was inserted in front of a block that is still there. */
function wasPutInFront({ end: { id } }: Line, top: Shared | undefined): boolean {
  const store = id?.parent.doc?.store;
  if (!store) return false;
  let item: Y.Item | null = Y.getItem(store, Y.createID(id.client, id.clock));
  for (; item && item !== top?._item; item = (item.parent as Shared)._item)
    if (item.rightOrigin && !Y.getItem(store, item.rightOrigin).deleted) return true;
  return false;
}

/**
 * Each line end is credited to one line. There is one line end fewer than there are lines, so one line gets none: the
 * line that was there first. Each line above it gets the line end after itself, and each line below it gets the one
 * before itself.
 */
const baseLine = (lines: readonly Line[], top: Shape | undefined): Line | undefined =>
  lines.find((line) => !wasPutInFront(line, top?.source)) ?? lines[0];

function joinLines({ loose, lines }: Tracer, base: Line | undefined): TracedText {
  const pieces: Piece[] = [];
  let whole = '';
  function add({ text, id, key }: Unplaced): void {
    pieces.push({ start: whole.length, text, id, key });
    whole += text;
  }
  loose.forEach(add);
  let isBelow = false;
  for (const line of lines) {
    if (isBelow) add(line.end);
    line.pieces.forEach(add);
    isBelow ||= line.end.key === base?.end.key;
    if (!isBelow) add(line.end);
  }
  return { text: whole, pieces };
}

export function traceText(shape: Shape): TracedText {
  const tracer = tracerOf(shape);
  return joinLines(tracer, baseLine(tracer.lines, shape));
}

/** Traces two states of a text. A line that both states have gets the same line end in both. */
export function traceBoth(before: Shape | undefined, after: Shape | undefined): [TracedText, TracedText] {
  const [old, next] = [tracerOf(before), tracerOf(after)];
  const oldKeys = new Set(old.lines.map(({ end }) => end.key));
  const shared = baseLine(
    next.lines.filter(({ end }) => oldKeys.has(end.key)),
    after,
  );
  return [
    joinLines(old, shared ?? baseLine(old.lines, before)),
    joinLines(next, shared ?? baseLine(next.lines, after)),
  ];
}
