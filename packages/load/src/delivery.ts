import { Summary, scanUpdate, type Update } from '@weft/protocol';
import * as Y from 'yjs';
import type { LightClient } from './light-client.ts';
import type { Typist } from './typist.ts';

/**
 * Which of some typists' edits have reached one reader, and when. Servers merge, split and repeat
 * updates, so an edit has arrived once the reader holds its clocks and its deletions.
 */
export class Delivery {
  readonly reader: LightClient;
  readonly #streams: { readonly typist: Typist; readonly arrivedAt: number[] }[];
  /** What the reader typed itself, which a server may or may not echo. */
  readonly #own: readonly Typist[];
  readonly #held = new Summary();
  #read = 0;

  constructor(reader: LightClient, typists: readonly Typist[]) {
    this.reader = reader;
    this.#own = typists.filter(({ client }) => client === reader);
    this.#streams = typists
      .filter(({ client }) => client !== reader)
      .map((typist) => ({ typist, arrivedAt: [] }));
  }

  /** Whether all that was sent has arrived. Throws if a link was lost. */
  complete(): boolean {
    this.reader.check();
    for (const { typist } of this.#streams) typist.client.check();
    for (const { at, update } of this.reader.received.slice(this.#read)) {
      this.#held.add(scanUpdate(update));
      for (const { typist, arrivedAt } of this.#streams) {
        while (
          arrivedAt.length < typist.sentAt.length &&
          !this.#held.news(typist.edits[arrivedAt.length] as Update)
        ) {
          arrivedAt.push(at);
        }
      }
    }
    this.#read = this.reader.received.length;
    return this.#streams.every(({ typist, arrivedAt }) => arrivedAt.length === typist.sentAt.length);
  }

  /** How many edits are on their way. Throws if a link was lost. */
  outstanding(): number {
    this.complete();
    return this.#streams.reduce(
      (sum, { typist, arrivedAt }) => sum + typist.sentAt.length - arrivedAt.length,
      0,
    );
  }

  /** How long each edit took, in ms, but for each typist's first few. As of the last `complete()`. */
  waits(skipped = 0): number[] {
    return this.#streams.flatMap(({ typist, arrivedAt }) =>
      arrivedAt.map((at, index) => at - (typist.sentAt[index] as number)).slice(skipped),
    );
  }

  /** When the last edit came. As of the last `complete()`. */
  get lastArrival(): number {
    return Math.max(...this.#streams.map(({ arrivedAt }) => arrivedAt.at(-1) ?? 0));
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
