import { beyond, mergeUpdates, type StateVector, Summary, scanUpdate, type Update } from '@weft/protocol';

const NOTHING = scanUpdate(Uint8Array.of(0, 0));

/** A short tail goes to a joiner update by update, so that one which throws takes no other with it. */
const SHORT_TAIL = 32;

/** All of a document that is logged, as bytes: a snapshot, and a tail of updates that it lacks. */
export class Content {
  snapshot: Update = NOTHING;
  /** The revision of the snapshot. */
  revision = 0;
  tail: Update[] = [];
  tailBytes = 0;
  /** Goes up with every change. */
  generation = 0;
  #summary = new Summary();
  #vector: Uint8Array | undefined;

  get size(): number {
    return this.snapshot.bytes.length + this.tailBytes;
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

  /** Moves on to a later snapshot. The tail keeps what that lacks, but for the updates that were `folded` into it. */
  rebase(snapshot: Update, revision: number, folded: readonly Update[] = []): void {
    const done = new Set(folded);
    const rest = this.tail.filter((update) => !done.has(update));
    this.snapshot = snapshot;
    this.revision = revision;
    this.tail = [];
    this.tailBytes = 0;
    this.#summary = new Summary(snapshot);
    this.#changed();
    for (const update of rest) this.add(update);
  }

  clear(): void {
    this.rebase(NOTHING, 0, this.tail);
  }

  /** What a peer with this state vector lacks. */
  since(vector: StateVector): Update[] {
    const tail = this.tail.flatMap((update) => beyond(update, vector) ?? []);
    const snapshot = beyond(this.snapshot, vector);
    return [...(snapshot ? [snapshot] : []), ...(tail.length > SHORT_TAIL ? mergeUpdates(tail) : tail)];
  }

  #extend(news: Update): void {
    this.#summary.add(news);
    this.tail.push(news);
    this.tailBytes += news.bytes.length;
    this.#changed();
  }

  #changed(): void {
    this.#vector = undefined;
    this.generation++;
  }
}
