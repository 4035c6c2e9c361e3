import { Summary, scanUpdate, type Update } from '@weft/protocol';
import * as Y from 'yjs';
import type { LightClient } from './light-client.ts';
import type { Typist } from './typist.ts';

interface Stream {
  readonly typist: Typist;
  arrived: number;
  readonly arrivedAt: number[];
}

type Arrival = (typist: Typist, index: number, at: number) => void;

/**
 * Which of some typists' edits have reached one reader, and when. Servers merge, split and repeat
 * updates, so an edit has arrived once the reader holds its clocks and its deletions.
 */
export class Delivery {
  readonly reader: LightClient;
  readonly #streams: Stream[];
  /** What the reader typed itself, which a server may or may not echo. */
  readonly #own: readonly Typist[];
  readonly #onArrival: Arrival | undefined;
  readonly #held = new Summary();
  /** For each author, the clock up to which its edits have arrived. */
  readonly #reached = new Map<number, number>();
  #read = 0;

  /** With `onArrival`, nothing is kept of what comes, so that a run may be long. */
  constructor(reader: LightClient, typists: readonly Typist[], onArrival?: Arrival) {
    this.reader = reader;
    this.#onArrival = onArrival;
    this.#own = typists.filter(({ client }) => client === reader);
    this.#streams = typists
      .filter(({ client }) => client !== reader)
      .map((typist) => ({ typist, arrived: 0, arrivedAt: [] }));
    for (const { typist } of this.#streams)
      for (const { client } of typist.edits[0]?.runs ?? []) this.#reached.set(client, 0);
  }

  /** Reads what has come. Gives how many updates came ahead of an earlier one of their author. */
  take(): number {
    const { received } = this.reader;
    if (received.length === this.#read) return 0;
    const news = this.#onArrival ? received.splice(0) : received.slice(this.#read);
    this.#read = received.length;
    let disorder = 0;
    for (const { at, update, live } of news) {
      const scanned = scanUpdate(update);
      this.#held.add(scanned);
      for (const stream of this.#streams) this.#advance(stream, at);
      if (live && scanned.runs.some(({ client, to }) => to > (this.#reached.get(client) ?? to))) disorder++;
    }
    return disorder;
  }

  /** How many edits have yet to come, as of the last `take()`. */
  get missing(): number {
    return this.#streams.reduce((sum, { typist, arrived }) => sum + typist.sentAt.length - arrived, 0);
  }

  /** Whether so many of each typist's edits have come. */
  has(counts: ReadonlyMap<Typist, number>): boolean {
    return this.#streams.every(({ typist, arrived }) => arrived >= (counts.get(typist) ?? 0));
  }

  /** How many edits are on their way. Throws if a link was lost. */
  outstanding(): number {
    this.reader.check();
    for (const { typist } of this.#streams) typist.client.check();
    this.take();
    return this.missing;
  }

  complete(): boolean {
    return this.outstanding() === 0;
  }

  /** How long each edit took, in ms, but for each typist's first few. As of the last `take()`. */
  waits(skipped = 0): number[] {
    return this.#streams.flatMap(({ typist, arrivedAt }) =>
      arrivedAt.map((at, index) => at - (typist.sentAt[index] as number)).slice(skipped),
    );
  }

  /** When the last edit came. As of the last `take()`. */
  get lastArrival(): number {
    return Math.max(...this.#streams.map(({ arrivedAt }) => arrivedAt.at(-1) ?? 0));
  }

  #advance(stream: Stream, at: number): void {
    const { typist, arrivedAt } = stream;
    for (; stream.arrived < typist.sentAt.length; stream.arrived++) {
      const edit = typist.edits[stream.arrived] as Update;
      if (this.#held.news(edit)) return;
      for (const { client, to } of edit.runs) this.#reached.set(client, to);
      if (this.#onArrival) this.#onArrival(typist, stream.arrived, at);
      else arrivedAt.push(at);
    }
  }

  /** Has Yjs itself confirm that what came reads as what was sent. Slow: call it after measuring. */
  checkContent(): void {
    const sent = this.#streams.flatMap(({ typist }) => typist.sent);
    const own = this.#own.flatMap((typist) => typist.sent);
    const received = this.reader.received.map(({ update }) => update);
    if (contentOf([...own, ...received]) !== contentOf([...own, ...sent])) {
      throw new Error('A reader ended with other content than was sent.');
    }
  }
}

/** The text and the entries of every root. */
function contentOf(updates: readonly Uint8Array[]): string {
  const doc = new Y.Doc();
  doc.transact(() => {
    for (const update of updates) Y.applyUpdate(doc, update);
  });
  // A Y.Text has attributes, which are stored as a map's entries are, so it can read either kind of root.
  const roots = [...doc.share.keys()].sort().map((name) => {
    const root = doc.getText(name);
    return [name, root.toString(), Object.entries(root.getAttributes()).sort(([a], [b]) => (a < b ? -1 : 1))];
  });
  return JSON.stringify(roots);
}
