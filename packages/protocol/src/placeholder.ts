import { compose } from './merge.ts';
import type { Run, Update } from './update.ts';
import { MAX_UINT_BYTES, Writer } from './writer.ts';

const COLLECTED = 0;

/** An update with the same ids and deletions, but no content: Yjs reads its items as garbage-collected. */
export function placeholder({ runs, deletes }: Pick<Update, 'runs' | 'deletes'>): Update {
  const empty = runs.map(({ client, from, to }): Run => {
    const source = new Writer(2 * MAX_UINT_BYTES)
      .uint(COLLECTED)
      .uint(to - from)
      .finish();
    return { client, from, to, structs: 1, source, start: 0, end: source.length };
  });
  return compose(empty, deletes);
}
