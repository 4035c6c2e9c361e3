import type { Credit } from '@weft/protocol';
import * as Y from 'yjs';
import type { Shared } from '../shape.ts';
import type { Bylines, Op } from './byline.ts';
import { idIn } from './stored-ids.ts';

/** The credit of the latest edit, at any depth, between two states of one shared type. A format is an edit too. */
export function lastEdit(before: Shared | undefined, after: Shared, bylines: Bylines): Credit | undefined {
  let last: Credit | undefined;

  /** Looks at the ids that `type` has and the other state has not. */
  function search(op: Op, type: Shared, other: Y.Doc['store'] | undefined): void {
    const items = [...type._map.values()];
    for (let item = type._start; item; item = item.right) items.push(item);
    for (const item of items.filter(({ deleted }) => !deleted)) {
      for (let offset = 0; offset < item.length; ) {
        const id = idIn(item, offset);
        const twin =
          other && id.clock < Y.getState(other, id.client)
            ? Y.getItem(other, Y.createID(id.client, id.clock))
            : undefined;
        const { value: credit, length } = bylines.credit(op, id);
        const isEdit = !twin || twin.deleted;
        if (isEdit && credit && credit.minute >= (last?.minute ?? 0)) last = credit;
        offset += Math.min(length, twin ? twin.id.clock + twin.length - id.clock : length);
      }
      if (item.content instanceof Y.ContentType) search(op, item.content.type, other);
    }
  }

  if (before) search('delete', before, after.doc?.store);
  search('insert', after, before?.doc?.store);
  return last;
}
