import { Reader } from './reader.ts';
import { HAS_KEY, HAS_LEFT, HAS_RIGHT, isItem, KIND, type Place, readPlace } from './structs.ts';
import type { Run } from './update.ts';
import { Writer } from './writer.ts';

/** Whether the struct at the reader's position, after its first byte, names the given id as its right neighbour. */
export function standsBefore(reader: Reader, info: number, client: number, clock: number): boolean {
  if (!(info & HAS_RIGHT) || !isItem(info)) return false;
  const start = reader.position;
  const right = new Reader(readPlace(reader, info).right);
  reader.position = start;
  return right.uint() === client && right.uint() === clock;
}

/**
 * An empty item shares its id with the next item of its client. If that one was inserted just before the empty one,
 * it names its own id as its right neighbour. With the empty item left out, it takes that item's place.
 */
export function inPlaceOf(empty: Run, item: Run): Run {
  const [old, own] = [parse(empty), parse(item)];
  const left = own.left.length > 0 ? own.left : old.left;
  let info = own.info & ~(HAS_LEFT | HAS_RIGHT);
  if (left.length > 0) info |= HAS_LEFT;
  if (old.right.length > 0) info |= HAS_RIGHT;
  const namesParent = !(info & (HAS_LEFT | HAS_RIGHT));
  if (namesParent) info = (info & KIND) | (old.info & HAS_KEY);

  const writer = new Writer(empty.end - empty.start + item.end - item.start);
  writer.raw(Uint8Array.of(info)).raw(left).raw(old.right);
  if (namesParent) writer.raw(old.parent);
  const source = writer.raw(own.content).finish();
  return { ...item, source, start: 0, end: source.length };
}

function parse({ source, start, end }: Run): Place & { info: number; content: Uint8Array } {
  const reader = new Reader(source.subarray(start, end));
  const info = reader.byte();
  return { info, ...readPlace(reader, info), content: reader.source.subarray(reader.position) };
}
