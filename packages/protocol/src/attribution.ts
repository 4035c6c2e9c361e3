import type { Copy, Credit } from './credits.ts';
import { forEachRange, type ReadonlyIdSet } from './ranges.ts';

export interface Id {
  readonly client: number;
  readonly clock: number;
}

/** What is known of an id. The same is true of `length` clocks from that id on. `length` may be infinite. */
export interface Stretch<Value> {
  readonly value: Value | undefined;
  readonly length: number;
}

interface Span<Value> {
  readonly from: number;
  readonly to: number;
  readonly value: Value;
  /** How many of its client's spans were added before it. */
  readonly rank: number;
}

/** Finds the span that has an id. Where spans overlap, the one that was added first has it. */
export class Spans<Value> {
  readonly #byClient = new Map<number, Span<Value>[]>();
  #sorted = false;

  add(client: number, from: number, to: number, value: Value): void {
    const spans = this.#byClient.get(client) ?? [];
    spans.push({ from, to, value, rank: spans.length });
    this.#byClient.set(client, spans);
  }

  addIds(ids: ReadonlyIdSet, value: Value): void {
    for (const [client, ranges] of ids) forEachRange(ranges, (from, to) => this.add(client, from, to, value));
  }

  /** The value of a client's lowest clock. */
  first(client: number): Value | undefined {
    return this.#spansOf(client)[0]?.value;
  }

  at({ client, clock }: Id): Stretch<Value> {
    const spans = this.#spansOf(client);
    let low = 0;
    for (let high = spans.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if ((spans[middle] as Span<Value>).to <= clock) low = middle + 1;
      else high = middle;
    }
    const span = spans[low];
    if (span && span.from <= clock) return { value: span.value, length: span.to - clock };
    return { value: undefined, length: (span?.from ?? Number.POSITIVE_INFINITY) - clock };
  }

  #spansOf(client: number): Span<Value>[] {
    if (!this.#sorted) for (const [each, spans] of this.#byClient) this.#byClient.set(each, disjoint(spans));
    this.#sorted = true;
    return this.#byClient.get(client) ?? [];
  }
}

/** Sweeps from the lowest clock up, and gives each clock to the span of the lowest rank that covers it. */
function disjoint<Value>(spans: Span<Value>[]): Span<Value>[] {
  const kept: Span<Value>[] = [];
  /** The spans that the sweep has entered, with the lowest rank last. */
  const open: Span<Value>[] = [];
  let reached = 0;

  function sweepTo(clock: number): void {
    for (let span = open.at(-1); span && reached < clock; span = open.at(-1)) {
      const to = Math.min(span.to, clock);
      if (to > reached)
        kept.push(span.from === reached && span.to === to ? span : { ...span, from: reached, to });
      reached = Math.max(reached, to);
      if (span.to <= clock) open.pop();
    }
    reached = clock;
  }

  for (const span of spans.sort((a, b) => a.from - b.from)) {
    sweepTo(span.from);
    let index = open.length;
    while (index > 0 && (open[index - 1] as Span<Value>).rank < span.rank) index--;
    open.splice(index, 0, span);
  }
  sweepTo(Number.POSITIVE_INFINITY);
  return kept;
}

/** Says, for any id of a document, who inserted it and who deleted it. */
export class Attribution {
  readonly #insertions = new Spans<Credit>();
  readonly #deletions = new Spans<Credit>();
  readonly #copies = new Spans<Copy>();
  readonly #originals = new Spans<Copy>();

  /** Where credits overlap, the oldest counts. Within a minute an edit goes before a sync, which may only repeat it. */
  constructor(credits: readonly Credit[]) {
    const isSync = ({ kind }: Credit): number => Number(kind === 'sync');
    for (const credit of [...credits].sort((a, b) => a.minute - b.minute || isSync(a) - isSync(b))) {
      this.#insertions.addIds(credit.inserted, credit);
      this.#deletions.addIds(credit.deleted, credit);
      for (const copy of credit.copies ?? []) {
        const { client, clock, length, original } = copy;
        this.#copies.add(client, clock, clock + length, copy);
        this.#originals.add(original.client, original.clock, original.clock + length, copy);
      }
    }
  }

  /**
   * Who inserted an id. Items from a sync step 2 count for the first user of their client id, whoever delivered them.
   */
  insertion(id: Id): Stretch<Credit> {
    const { value, length } = this.#insertions.at(id);
    const owner = value?.kind === 'sync' ? this.#insertions.first(id.client)?.user : undefined;
    return { value: value && owner && owner !== value.user ? { ...value, user: owner } : value, length };
  }

  deletion(id: Id): Stretch<Credit> {
    return this.#deletions.at(id);
  }

  /** The same as `insertion`, but what a revert brought back counts for the user who first wrote it. */
  authorship(id: Id): Stretch<Credit> {
    const first = this.firstOriginal(id);
    const { value, length } = this.insertion(first.value);
    return { value, length: Math.min(length, first.length) };
  }

  /** If a revert made this item, the deleted one that it stands for. */
  original(id: Id): Stretch<Id> {
    const { value: copy, length } = this.#copies.at(id);
    return {
      value: copy && { ...copy.original, clock: copy.original.clock + id.clock - copy.clock },
      length,
    };
  }

  /** The id itself, or if reverts have brought its content back, the id that the content had at first. */
  firstOriginal(id: Id): { readonly value: Id; readonly length: number } {
    let [value, earlier] = [id, this.original(id)];
    let { length } = earlier;
    // An import could bring copies that form a circle.
    let seen: Set<string> | undefined;
    while (earlier.value && !seen?.has(`${value.client} ${value.clock}`)) {
      seen ??= new Set();
      seen.add(`${value.client} ${value.clock}`);
      value = earlier.value;
      earlier = this.original(value);
      length = Math.min(length, earlier.length);
    }
    return { value, length };
  }

  /** If a revert has brought this item back, the item that stands for it. */
  copy(id: Id): Stretch<Id> {
    const { value: copy, length } = this.#originals.at(id);
    return {
      value: copy && { client: copy.client, clock: copy.clock + id.clock - copy.original.clock },
      length,
    };
  }
}
