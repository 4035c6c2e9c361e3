import { type IdSet, normalise, type ReadonlyIdSet } from './ranges.ts';
import { decodeText, malformed, Reader } from './reader.ts';
import { OBJECT_TAG, parseJson, skipAny } from './values.ts';

/** Structs of one client with consecutive clocks, and where their bytes lie. */
export interface Run {
  readonly client: number;
  /** Clocks: `from` up to, but not including, `to`. */
  readonly from: number;
  to: number;
  structs: number;
  readonly source: Uint8Array;
  readonly start: number;
  end: number;
}

/** A Yjs V1 update that is known to be sound, with an index of what it holds. */
export interface Update {
  readonly bytes: Uint8Array;
  /** A client's runs are adjacent and ascending. */
  readonly runs: readonly Run[];
  readonly deletes: ReadonlyIdSet;
  /** The depth of its deepest value, if it came from a scan. */
  readonly nesting?: number;
}

/** A run is the unit of a difference, so this is about the most that a peer is sent twice for one client. */
export const RUN_BYTES = 8192;
export const SKIP = 10;

const NO_IDS: ReadonlyIdSet = new Map();
const HAS_LEFT = 0x80;
const HAS_RIGHT = 0x40;
const HAS_KEY = 0x20;

/** Checks and indexes an update in one pass, building none of its content. Throws a WeftError. */
export function scanUpdate(bytes: Uint8Array): Update {
  return scan(bytes, RUN_BYTES);
}

/** Each struct of an update, as a run of its own. */
export function scanStructs(bytes: Uint8Array): readonly Run[] {
  return scan(bytes, 0).runs;
}

function scan(bytes: Uint8Array, runBytes: number): Update {
  const reader = new Reader(bytes);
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
  return { bytes, runs, deletes, nesting: reader.nesting };
}

function scanClient(reader: Reader, runs: Run[], runBytes: number): number {
  const structs = reader.count();
  const client = reader.uint();
  let clock = reader.uint();
  let run: Run | undefined;
  for (let index = 0; index < structs; index++) {
    const start = reader.position;
    const info = reader.byte();
    const collected = (info & 0x1f) === 0;
    const to = advance(
      clock,
      info === SKIP || collected ? reader.uint() : scanItem(reader, info, client, clock),
    );
    if (info !== SKIP) {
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
  if (length === 0) throw malformed('an item or a deletion is empty');
  if (clock + length > Number.MAX_SAFE_INTEGER) throw malformed('a number is too large');
  return clock + length;
}

/** Gives the number of clocks that the item takes. */
function scanItem(reader: Reader, info: number, client: number, clock: number): number {
  if (info & HAS_LEFT) scanReference(reader, client, clock);
  if (info & HAS_RIGHT) scanReference(reader, client, clock);
  if (!(info & (HAS_LEFT | HAS_RIGHT))) {
    const inRoot = reader.uint() === 1;
    if (inRoot) reader.skipString();
    else scanReference(reader, client, clock);
    if (info & HAS_KEY) reader.skipString();
  }
  return scanContent(reader, info & 0x1f);
}

/** Yjs waits for a missing item of another client, but throws on one of the same client. */
function scanReference(reader: Reader, client: number, clock: number): void {
  const own = reader.uint() === client;
  if (reader.uint() >= clock && own) throw malformed('an item refers to its own future');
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
      if (type > 6) throw malformed('a shared type is of no known kind');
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
      throw malformed('an item is of no known kind');
  }
}

function scanDeletes(reader: Reader): ReadonlyIdSet {
  let clients = reader.count();
  if (clients === 0) return NO_IDS;
  const deletes: IdSet = new Map();
  let ordered = true;
  for (; clients > 0; clients--) {
    const client = reader.uint();
    const ranges = deletes.get(client) ?? [];
    for (let left = reader.count(); left > 0; left--) {
      const start = reader.uint();
      if (start <= (ranges.at(-1) ?? -1)) ordered = false;
      ranges.push(start, advance(start, reader.uint()));
    }
    if (ranges.length > 0) deletes.set(client, ranges);
  }
  if (!ordered) for (const [client, ranges] of deletes) deletes.set(client, normalise(ranges));
  return deletes;
}
