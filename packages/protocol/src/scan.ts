import { inPlaceOf, standsBefore } from './empty-items.ts';
import { WeftError } from './errors.ts';
import { compose } from './merge.ts';
import { contains, type IdSet, normalise, type ReadonlyIdSet } from './ranges.ts';
import { decodeText, malformed, Reader } from './reader.ts';
import { HAS_KEY, HAS_LEFT, HAS_RIGHT, isItem, KIND, RUN_BYTES, SKIP } from './structs.ts';
import type { Run, Update } from './update.ts';
import { OBJECT_TAG, parseJson, skipAny } from './values.ts';

const NO_IDS: ReadonlyIdSet = new Map();
const DELETED = 1;

class UpdateReader extends Reader {
  /** Whether an item or a deletion of length 0 has been passed. */
  sawEmpty = false;
  /** The items that have several values under one key. That is regular only if they are deleted. */
  wide: Pick<Run, 'client' | 'from' | 'to'>[] | undefined;
}

/**
 * Checks and indexes an update in one pass, building none of its content. Throws a WeftError.
 *
 * Older versions of Yrs write items and deletions of length 0. They have no content and no id of their own, so
 * they are left out of the result's bytes. Nothing after the scan meets one, not even a hub of an earlier release.
 */
export function scanUpdate(bytes: Uint8Array): Update {
  return scan(bytes, RUN_BYTES);
}

/** Each struct of an update, as a run of its own. */
export function scanStructs(bytes: Uint8Array): readonly Run[] {
  return scan(bytes, 0).runs;
}

/** Yields each struct of one run, lazily. Only a run's last struct can be long, and that struct is not read. */
export function* structsOf(run: Run): Generator<Run, void> {
  const reader = new Reader(run.source);
  reader.position = run.start;
  let from = run.from;
  for (let left = run.structs; left > 1; left--) {
    const start = reader.position;
    const to = from + scanStruct(reader, reader.byte(), run.client, from);
    yield { ...run, from, to, structs: 1, start, end: reader.position };
    from = to;
  }
  yield { ...run, from, structs: 1, start: reader.position };
}

/** About how many objects an update adds to a Y.Doc: its structs, and its deleted ranges, which split others. */
export function countItems({ runs, deletes }: Update): number {
  let count = 0;
  for (const run of runs) count += run.structs;
  if (deletes.size > 0) for (const ranges of deletes.values()) count += ranges.length / 2;
  return count;
}

export function checkItems(count: number, limit: number): void {
  if (count > limit) {
    throw new WeftError(
      'OPERATION_REJECTED',
      `The document would have over ${limit} items (MAX_DOCUMENT_ITEMS).`,
    );
  }
}

function scan(bytes: Uint8Array, runBytes: number): Update {
  const reader = new UpdateReader(bytes);
  const runs: Run[] = [];
  const clients = reader.count();
  const seen = clients > 1 ? new Set<number>() : undefined;
  for (let index = 0; index < clients; index++) {
    const client = scanClient(reader, runs, runBytes);
    // Yjs would keep the last list of a client and silently drop the others.
    if (seen?.has(client)) throw malformed('a client is listed twice');
    seen?.add(client);
  }
  const deletes = scanDeletes(reader);
  reader.end();
  if (reader.sawEmpty) return { ...scan(compose(runs, deletes).bytes, runBytes), nesting: reader.nesting };
  const irregular =
    reader.wide?.some(({ client, from, to }) => !contains(deletes.get(client), from, to)) ?? false;
  return { bytes, runs, deletes, nesting: reader.nesting, irregular };
}

function scanClient(reader: UpdateReader, runs: Run[], runBytes: number): number {
  const structs = reader.count();
  const client = reader.uint();
  let clock = reader.uint();
  let run: Run | undefined;
  /**
   * The latest item of length 0. Undefined if several empty items share its id, because a reference is then ambiguous.
   */
  let empty: Run | undefined;
  let emptyAt = -1;
  for (let index = 0; index < structs; index++) {
    const start = reader.position;
    const info = reader.byte();
    const replaced = empty && standsBefore(reader, info, client, clock) ? empty : undefined;
    // Such an item may refer to its own clock. It is checked again when it has been moved.
    const to = advance(clock, scanStruct(reader, info, client, replaced ? clock + 1 : clock));
    if (info & HAS_KEY && to - clock > 1 && (info & KIND) > DELETED) {
      reader.wide ??= [];
      reader.wide.push({ client, from: clock, to });
    }
    empty = undefined;
    if (replaced || to === clock) {
      const found = {
        client,
        from: clock,
        to,
        structs: 1,
        source: reader.source,
        start,
        end: reader.position,
      };
      const struct = replaced ? inPlaceOf(replaced, found) : found;
      if (to > clock) runs.push(struct);
      else if (isItem(info) && emptyAt !== clock) empty = struct;
      emptyAt = clock;
      reader.sawEmpty = true;
      run = undefined;
    } else if (info !== SKIP) {
      if (run?.to !== clock || start - run.start >= runBytes) {
        run = { client, from: clock, to, structs: 0, source: reader.source, start, end: start };
        runs.push(run);
      }
      run.to = to;
      run.structs++;
      run.end = reader.position;
    }
    clock = to;
  }
  return client;
}

function advance(clock: number, length: number): number {
  if (clock + length > Number.MAX_SAFE_INTEGER) throw malformed('a number is too large');
  return clock + length;
}

/** Returns the number of clocks that the struct takes. */
function scanStruct(reader: Reader, info: number, client: number, clock: number): number {
  if (!isItem(info)) return reader.uint();
  if (info & HAS_LEFT) scanReference(reader, client, clock);
  if (info & HAS_RIGHT) scanReference(reader, client, clock);
  if (!(info & (HAS_LEFT | HAS_RIGHT))) {
    const inRoot = reader.uint() === 1;
    if (inRoot) reader.skipString();
    else scanReference(reader, client, clock);
    if (info & HAS_KEY) reader.skipString();
  }
  return scanContent(reader, info & KIND);
}

/** Yjs waits for a missing item of another client, but throws on one of the same client. */
function scanReference(reader: Reader, client: number, clock: number): void {
  const own = reader.uint() === client;
  if (reader.uint() >= clock && own)
    throw malformed('an item refers to itself, or to a later item of its own client');
}

function scanContent(reader: Reader, kind: number): number {
  switch (kind) {
    case 1: // deleted
      return reader.uint();
    case 2: {
      // JSON values, from early versions of Yjs
      const count = reader.count();
      for (let index = 0; index < count; index++) {
        const json = reader.bytes();
        if (decodeText(json) !== 'undefined') parseJson(json, reader);
      }
      return count;
    }
    case 3: // binary
      reader.skip(reader.count());
      return 1;
    case 4: // text
      return reader.skipString();
    case 5: // embed
      parseJson(reader.bytes(), reader);
      return 1;
    case 6: // format
      reader.skipString();
      parseJson(reader.bytes(), reader);
      return 1;
    case 7: {
      // A shared type. XML elements (3) and hooks (5) have a name.
      const type = reader.uint();
      if (type > 6) throw malformed('a shared type has an unknown type');
      if (type === 3 || type === 5) reader.skipString();
      return 1;
    }
    case 8: {
      // values
      const count = reader.count();
      for (let index = 0; index < count; index++) skipAny(reader);
      return count;
    }
    case 9: // subdocument
      reader.skipString();
      if (reader.source[reader.position] !== OBJECT_TAG) throw malformed('a subdocument has no options');
      skipAny(reader);
      return 1;
    default:
      throw malformed('an item has an unknown type');
  }
}

function scanDeletes(reader: UpdateReader): ReadonlyIdSet {
  let clients = reader.count();
  if (clients === 0) return NO_IDS;
  const deletes: IdSet = new Map();
  let ordered = true;
  for (; clients > 0; clients--) {
    const client = reader.uint();
    const ranges = deletes.get(client) ?? [];
    for (let left = reader.count(); left > 0; left--) {
      const start = reader.uint();
      const end = advance(start, reader.uint());
      if (start <= (ranges.at(-1) ?? -1)) ordered = false;
      if (end > start) ranges.push(start, end);
      else reader.sawEmpty = true;
    }
    if (ranges.length > 0) deletes.set(client, ranges);
  }
  if (!ordered) for (const [client, ranges] of deletes) deletes.set(client, normalise(ranges));
  return deletes;
}
