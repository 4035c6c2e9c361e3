import { Reader } from './reader.ts';
import { structsOf } from './scan.ts';
import { HAS_LEFT, JSON_VALUES, KIND, readPlace, TEXT, VALUES } from './structs.ts';
import type { Run } from './update.ts';
import { skipAny } from './values.ts';
import { MAX_UINT_BYTES, Writer } from './writer.ts';

/**
 * Takes slices off the front of one struct, as bytes. Yjs keeps a long text or array as a single item, and a slice
 * is what Yjs would make by splitting it: an item whose left neighbour is the clock before it.
 */
export class Slicer {
  readonly #struct: Run;
  readonly #reader: Reader;
  readonly #info: number;
  /** All that comes before the content's length. */
  readonly #header: Uint8Array;
  /** The id of the right neighbour, if there is one. */
  readonly #right: Uint8Array;
  #clock: number;

  /** Returns undefined for a struct that cannot be cut, or that has no content. */
  static of(struct: Run): Slicer | undefined {
    const kind = (struct.source[struct.start] as number) & KIND;
    const divisible = kind === TEXT || kind === VALUES || kind === JSON_VALUES;
    return divisible && struct.to - struct.from > 1 ? new Slicer(struct) : undefined;
  }

  private constructor(struct: Run) {
    const reader = new Reader(struct.source.subarray(struct.start, struct.end));
    const info = reader.byte();
    this.#right = readPlace(reader, info).right;
    this.#header = reader.source.subarray(0, reader.position);
    reader.uint();
    this.#struct = struct;
    this.#reader = reader;
    this.#info = info;
    this.#clock = struct.from;
  }

  get done(): boolean {
    return this.#clock === this.#struct.to;
  }

  /** Drops the content before a clock. If that is inside a character, the character stays. */
  skipTo(clock: number): void {
    this.#advance(clock, Number.POSITIVE_INFINITY);
  }

  /** The next slice. It ends with the character or value that brings it to `bytes`, which must be 1 or more. */
  take(bytes: number): Run {
    const reader = this.#reader;
    const { client, to } = this.#struct;
    const [from, start] = [this.#clock, reader.position];
    if (start + bytes >= reader.source.length) [this.#clock, reader.position] = [to, reader.source.length];
    else this.#advance(to, start + bytes);

    const content = reader.source.subarray(start, reader.position);
    const writer = new Writer(this.#header.length + 3 * MAX_UINT_BYTES + content.length);
    if (from === this.#struct.from) writer.raw(this.#header);
    else {
      writer.raw(Uint8Array.of(this.#info | HAS_LEFT));
      writer.uint(client).uint(from - 1);
      writer.raw(this.#right);
    }
    writer.uint((this.#info & KIND) === TEXT ? content.length : this.#clock - from).raw(content);
    const source = writer.finish();
    return { client, from, to: this.#clock, structs: 1, source, start: 0, end: source.length };
  }

  /** Moves on until it reaches the clock or the position. */
  #advance(clock: number, position: number): void {
    const reader = this.#reader;
    const kind = this.#info & KIND;
    if (kind === TEXT) {
      this.#advanceInText(clock, position);
      return;
    }
    for (; this.#clock < clock && reader.position < position; this.#clock++) {
      if (kind === VALUES) skipAny(reader);
      else reader.bytes();
    }
  }

  /** The bytes are UTF-8, but clocks count UTF-16 units: two for a character of four bytes. */
  #advanceInText(clock: number, position: number): void {
    const reader = this.#reader;
    const onlyAscii = reader.source.length - reader.position === this.#struct.to - this.#clock;
    if (onlyAscii) {
      const length = Math.min(clock - this.#clock, position - reader.position);
      reader.position += length;
      this.#clock += length;
      return;
    }
    while (reader.position < position) {
      const first = reader.source[reader.position] as number;
      const size = first < 0x80 ? 1 : first < 0xe0 ? 2 : first < 0xf0 ? 3 : 4;
      const next = this.#clock + (size === 4 ? 2 : 1);
      if (next > clock) return;
      this.#clock = next;
      reader.position += size;
    }
  }
}

/** The rest of a run after one of its structs. */
export function after(run: Run, struct: Run, structsPassed: number): Run[] {
  if (struct.to === run.to) return [];
  return [{ ...run, from: struct.to, start: struct.end, structs: run.structs - structsPassed }];
}

/** The part of a run from a clock on. */
export function runFrom(run: Run, clock: number): Run[] {
  if (clock <= run.from) return [run];
  if (clock >= run.to) return [];
  let passed = 0;
  for (const struct of structsOf(run)) {
    passed++;
    if (struct.to <= clock) continue;
    const slicer = struct.from < clock ? Slicer.of(struct) : undefined;
    slicer?.skipTo(clock);
    return [slicer?.take(Number.POSITIVE_INFINITY) ?? struct, ...after(run, struct, passed)];
  }
  return [];
}
