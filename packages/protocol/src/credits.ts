import { encodeUtf8 } from 'lib0/string';
import type { WeftError } from './errors.ts';
import { addIds, forEachRange, type IdSet, type Ranges, type ReadonlyIdSet } from './ranges.ts';
import { decodeText, malformed, Reader } from './reader.ts';
import { MAX_UINT_BYTES, Writer } from './writer.ts';

const FORMAT = 1;
/** Stored by their index. */
const KINDS = ['edit', 'sync', 'revert'] as const;

/** The last minute that a Date can hold. */
const LAST_MINUTE = 8.64e15 / 60_000;

/** Items that a revert brought back. Yjs cannot undelete, so they are new items with the content of the old. */
export interface Copy {
  readonly client: number;
  readonly clock: number;
  readonly length: number;
  readonly original: { readonly client: number; readonly clock: number };
}

/** The Yjs ids that one user inserted and deleted in one minute. */
export interface Credit {
  readonly user: string | null;
  /** Minutes since 1970, when the hub received the edits. */
  readonly minute: number;
  /** `sync` came in a sync step 2, which may also carry other people's edits. */
  readonly kind: (typeof KINDS)[number];
  readonly inserted: ReadonlyIdSet;
  readonly deleted: ReadonlyIdSet;
  readonly copies?: readonly Copy[] | undefined;
}

interface Gathered extends Credit {
  readonly inserted: IdSet;
  readonly deleted: IdSet;
  copies?: Copy[] | undefined;
}

export const minuteOf = (ms: number): number => Math.floor(ms / 60_000);
export const timeOf = (minute: number): string => new Date(minute * 60_000).toISOString();

/** Credits, joined by user, minute and kind. Adding one twice changes nothing, as with Yjs updates. */
export class Credits {
  readonly #byMinute = new Map<number, Gathered[]>();

  constructor(credits: Iterable<Credit> = []) {
    this.add(credits);
  }

  /** Oldest first. */
  get all(): Credit[] {
    return [...this.#byMinute].sort(([a], [b]) => a - b).flatMap(([, credits]) => credits);
  }

  add(credits: Iterable<Credit>): void {
    for (const credit of credits) {
      const gathered = this.#gathered(credit);
      addIds(gathered.inserted, credit.inserted);
      addIds(gathered.deleted, credit.deleted);
      if (!credit.copies?.length) continue;
      const copies = [...(gathered.copies ?? []), ...credit.copies];
      gathered.copies = [...new Map(copies.map((copy) => [`${copy.client} ${copy.clock}`, copy])).values()];
    }
  }

  encode(): Uint8Array {
    return encodeCredits(this.all);
  }

  forgetBefore(minute: number): void {
    for (const each of this.#byMinute.keys()) if (each < minute) this.#byMinute.delete(each);
  }

  #gathered({ user, minute, kind }: Credit): Gathered {
    const credits = this.#byMinute.get(minute);
    const found = credits?.find((credit) => credit.user === user && credit.kind === kind);
    if (found) return found;
    const made: Gathered = { user, minute, kind, inserted: new Map(), deleted: new Map() };
    if (credits) credits.push(made);
    else this.#byMinute.set(minute, [made]);
    return made;
  }
}

/**
 * The stored form, in lib0's unsigned integers and strings:
 *
 *   format (1), count of users, each user as JSON, count of clients, each client, count of credits,
 *   and for each credit: index of its user, minute, kind, inserted ids, deleted ids, and for a revert its copies
 *   minute: twice the step on from the last credit's, or from 0. For a step back, one less than twice its size
 *   ids:    count of clients, and for each: its index, count of ranges, and for each: gap since the last, length
 *   copies: count, and for each: client, clock, length, original client, original clock
 */
export function encodeCredits(credits: readonly Credit[]): Uint8Array {
  const users = new Map<string | null, number>();
  const names: Uint8Array[] = [];
  const clients = new Map<number, number>();
  let size = 4 * MAX_UINT_BYTES;
  for (const { user, inserted, deleted, copies } of credits) {
    if (!users.has(user)) {
      const name = encodeUtf8(JSON.stringify(user));
      users.set(user, names.push(name) - 1);
      size += MAX_UINT_BYTES + name.length;
    }
    for (const ids of [inserted, deleted])
      for (const client of ids.keys()) if (!clients.has(client)) clients.set(client, clients.size);
    size += MAX_UINT_BYTES * (4 + numbersIn(inserted) + numbersIn(deleted) + 5 * (copies?.length ?? 0));
  }

  const writer = new Writer(size + MAX_UINT_BYTES * clients.size).uint(FORMAT).uint(names.length);
  for (const name of names) writer.bytes(name);
  writer.uint(clients.size);
  for (const client of clients.keys()) writer.uint(client);
  writer.uint(credits.length);
  let lastMinute = 0;
  for (const { user, minute, kind, inserted, deleted, copies = [] } of credits) {
    writer
      .uint(users.get(user) as number)
      .uint(zigzag(minute - lastMinute))
      .uint(KINDS.indexOf(kind));
    lastMinute = minute;
    writeIds(writer, inserted, clients);
    writeIds(writer, deleted, clients);
    if (kind !== 'revert') continue;
    writer.uint(copies.length);
    for (const { client, clock, length, original } of copies)
      writer.uint(client).uint(clock).uint(length).uint(original.client).uint(original.clock);
  }
  return writer.finish();
}

/** Throws a WeftError if the bytes are damaged. */
export function decodeCredits(bytes: Uint8Array): Credit[] {
  const reader = new Reader(bytes);
  if (reader.uint() !== FORMAT) throw malformed('its authorship needs a newer Weft');
  const users = readList(reader, () => readUser(reader));
  const clients = readList(reader, () => reader.uint());
  let minute = 0;
  const credits = readList(reader, (): Credit => {
    const [user, step, kind] = [users[reader.uint()], unzigzag(reader.uint()), KINDS[reader.uint()]];
    minute += step;
    if (!kind || user === undefined || minute < 0 || minute > LAST_MINUTE) throw damaged();
    const [inserted, deleted] = [readIds(reader, clients), readIds(reader, clients)];
    const copies = kind === 'revert' ? readList(reader, () => readCopy(reader)) : undefined;
    return { user, minute, kind, inserted, deleted, copies };
  });
  reader.end();
  return credits;
}

/** Joins stored credits into one value. */
export function mergeCredits(stored: readonly Uint8Array[]): Uint8Array {
  return new Credits(stored.flatMap(decodeCredits)).encode();
}

const zigzag = (step: number): number => (step < 0 ? -2 * step - 1 : 2 * step);
const unzigzag = (stored: number): number => (stored % 2 === 1 ? -(stored + 1) / 2 : stored / 2);

function numbersIn(ids: ReadonlyIdSet): number {
  let count = 1;
  for (const ranges of ids.values()) count += 2 + ranges.length;
  return count;
}

function writeIds(writer: Writer, ids: ReadonlyIdSet, clients: ReadonlyMap<number, number>): void {
  writer.uint(ids.size);
  for (const [client, ranges] of ids) {
    writer.uint(clients.get(client) as number).uint(ranges.length / 2);
    let reached = 0;
    forEachRange(ranges, (start, end) => {
      writer.uint(start - reached).uint(end - start);
      reached = end;
    });
  }
}

function readList<Item>(reader: Reader, readItem: () => Item): Item[] {
  const items: Item[] = [];
  for (let left = reader.count(); left > 0; left--) items.push(readItem());
  return items;
}

const damaged = (): WeftError => malformed('its authorship is damaged');

function readUser(reader: Reader): string | null {
  const json = decodeText(reader.bytes());
  let user: unknown;
  try {
    user = JSON.parse(json);
  } catch {
    throw damaged();
  }
  if (user !== null && typeof user !== 'string') throw damaged();
  return user;
}

function readIds(reader: Reader, clients: readonly number[]): IdSet {
  const ids: IdSet = new Map();
  for (let left = reader.count(); left > 0; left--) {
    const client = clients[reader.uint()];
    if (client === undefined || ids.has(client)) throw damaged();
    ids.set(client, readRanges(reader));
  }
  return ids;
}

/** Drops empty ranges and joins ranges that touch, because all the functions on ranges assume that there are none. */
function readRanges(reader: Reader): Ranges {
  const ranges: Ranges = [];
  let reached = 0;
  for (let left = reader.count(); left > 0; left--) {
    const start = reached + reader.uint();
    reached = start + reader.uint();
    if (reached > Number.MAX_SAFE_INTEGER) throw damaged();
    if (start === ranges.at(-1)) ranges[ranges.length - 1] = reached;
    else if (start < reached) ranges.push(start, reached);
  }
  return ranges;
}

function readCopy(reader: Reader): Copy {
  const [client, clock, length] = [reader.uint(), reader.uint(), reader.uint()];
  return { client, clock, length, original: { client: reader.uint(), clock: reader.uint() } };
}
