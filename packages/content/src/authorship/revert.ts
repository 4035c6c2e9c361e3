import type { Attribution, Copy } from '@weft/protocol';
import type * as Y from 'yjs';
import { History, type Selection } from './revert/history.ts';
import { planRoot } from './revert/plan.ts';
import { write } from './revert/write.ts';

export type { Selection };

/**
 * Undoes one user's edits in every root, and keeps everyone else's. Returns the copies that stand for what came back.
 *
 * `doc` must have garbage collection off, and hold the deleted content that is still known. If the revert needs
 * content that is missing, it throws a CONFLICT and changes nothing.
 */
export function revert(doc: Y.Doc, attribution: Attribution, selection: Selection): Copy[] {
  return doc.transact((transaction) => {
    const history = new History(transaction, attribution, selection);
    history.checkCollected();
    const plans = [...doc.share.values()].map((root) => ({ root, plan: planRoot(history, root) }));
    const copies: Copy[] = [];
    for (const { root, plan } of plans) write(transaction, root, plan, copies);
    return copies;
  });
}
