import { WeftClient, type WeftDocument } from 'y-weft-client';

/** A client that writes nothing of its own accord. */
export class QuietClient extends WeftClient {
  override open(id: string): WeftDocument {
    // No view shows subdocuments, and joining one that the hub does not have would create it.
    const live = super.open(id, { lazySubdocuments: true });
    // After a remote edit, Yjs deletes format marks that have become redundant, and sends that as our own update.
    // The text reads the same without it, and the clients that edit the text do it anyway.
    live.doc.on('afterTransaction', (transaction) => {
      transaction._needFormattingCleanup = false;
    });
    return live;
  }
}
