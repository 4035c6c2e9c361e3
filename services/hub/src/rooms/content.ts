import { beyond, mergeUpdates, type StateVector, Summary, scanUpdate, type Update } from '@weft/protocol';
import { type Packed, pack } from '../workers/packed.ts';
import { Kept } from './kept.ts';
import { Tail } from './tail.ts';

const NOTHING = scanUpdate(Uint8Array.of(0, 0));

/** A short tail goes to a joiner update by update, so that one which throws takes no other with it. */
const SHORT_TAIL = 32;

/** All of a document that is logged, as bytes: a snapshot, and a tail of updates that it lacks. */
export class Content {
  snapshot = new Kept(NOTHING);
  /** The revision of the snapshot. */
  revision = 0;
  tail = new Tail();
  /** Goes up with every change. */
  generation = 0;
  #summary = new Summary();
  #vector: Uint8Array | undefined;

  get size(): number {
    return this.snapshot.size + this.tail.size;
  }

  /** The snapshot and the tail, as a worker takes them. */
  get parts(): [Uint8Array, Packed] {
    return [this.snapshot.update.bytes, pack(this.tail.bytes)];
  }

  get stateVector(): Uint8Array {
    this.#vector ??= this.#summary.encodeStateVector();
    return this.#vector;
  }

  news(update: Update): Update | undefined {
    return this.#summary.news(update);
  }

  /** Gives the part that was new. */
  add(update: Update): Update | undefined {
    const news = this.#summary.news(update);
    if (news) this.#extend(news);
    return news;
  }

  /** Moves on to a later snapshot. The tail keeps what that lacks, but for its first `folded` updates. */
  rebase(snapshot: Update, revision: number, folded = 0): void {
    const rest = this.tail.updates(folded);
    this.snapshot = new Kept(snapshot);
    this.revision = revision;
    this.tail = new Tail();
    this.#summary = new Summary(snapshot);
    this.#changed();
    for (const update of rest) this.add(update);
  }

  clear(): void {
    this.rebase(NOTHING, 0, this.tail.length);
  }

  /** What a peer with this state vector lacks. */
  since(vector: StateVector): Update[] {
    const tail = this.tail.updates().flatMap((update) => beyond(update, vector) ?? []);
    const snapshot = beyond(this.snapshot.update, vector);
    return [...(snapshot ? [snapshot] : []), ...(tail.length > SHORT_TAIL ? mergeUpdates(tail) : tail)];
  }

  #extend(news: Update): void {
    this.#summary.add(news);
    this.tail.push(news);
    this.#changed();
  }

  #changed(): void {
    this.#vector = undefined;
    this.generation++;
  }
}
