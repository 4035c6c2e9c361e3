import { type Attribution, type Credit, type Stretch, timeOf } from '@weft/protocol';
import { splitsPair } from '../align.ts';
import { firstIndex, idOfType, type StoredId } from './stored-ids.ts';
import type { TracedText } from './traced-text.ts';

/** Who, and in which minute. Both are null where there is no credit. */
export interface Byline {
  readonly user: string | null;
  readonly at: string | null;
}

export interface Passage extends Byline {
  readonly text: string;
}

export type Op = 'keep' | 'insert' | 'delete';

const NO_CREDIT: Stretch<Credit> = { value: undefined, length: Number.POSITIVE_INFINITY };

/** Finds the credits for text that was kept, inserted or deleted. Kept text is credited to its author. */
export class Bylines {
  readonly #attribution: Attribution;
  /** A cache, because formatting a date takes longer than finding a credit. */
  readonly #times = new Map<number, string>();

  constructor(attribution: Attribution) {
    this.#attribution = attribution;
  }

  credit(op: Op, id: StoredId | undefined): Stretch<Credit> {
    if (!id) return NO_CREDIT;
    if (op === 'keep') return this.#attribution.authorship(id);
    if (op === 'insert') return this.#attribution.insertion(id);
    // Someone who deletes a block also deletes what others were writing in it meanwhile, without naming those ids.
    const { value, length } = this.#attribution.deletion(id);
    return { value: value ?? this.credit(op, idOfType(id.parent)).value, length };
  }

  of(credit: Credit | undefined): Byline {
    if (!credit) return { user: null, at: null };
    const at = this.#times.get(credit.minute) ?? timeOf(credit.minute);
    this.#times.set(credit.minute, at);
    return { user: credit.user, at };
  }

  /** A part of a text, split wherever the user or the minute changes. */
  passages(op: Op, { text, pieces }: TracedText, from = 0, to = text.length): Passage[] {
    const starts: { offset: number; credit: Credit | undefined }[] = [];
    let index = firstIndex(pieces, ({ start }) => start > from) - 1;
    let offset = from;
    for (let piece = pieces[index]; piece && offset < to; piece = pieces[++index]) {
      const { start, id, key } = piece;
      const end = Math.min(to, start + piece.text.length);
      while (offset < end) {
        const isLabel = !id || key !== undefined;
        const { value: credit, length } = this.credit(
          op,
          isLabel ? id : { client: id.client, clock: id.clock + offset - start, parent: id.parent },
        );
        const last = starts.at(-1);
        if (!last || last.credit?.user !== credit?.user || last.credit?.minute !== credit?.minute)
          starts.push({ offset, credit });
        offset = isLabel ? end : Math.min(end, offset + length);
        if (splitsPair(text, offset)) offset++;
      }
    }
    return starts.map(({ offset, credit }, at) => ({
      text: text.slice(offset, starts[at + 1]?.offset ?? to),
      ...this.of(credit),
    }));
  }
}
