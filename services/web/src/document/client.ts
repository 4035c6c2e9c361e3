import { WeftClient, type WeftDocument } from 'y-weft-client';
import { type Account, cacheOf, confirmUser, token } from '../app/account.ts';
import { HUB_URL } from '../app/base-path.ts';
import type { Person } from '../app/people.ts';
import { needsToken } from '../app/sign-in.tsx';

async function socketToken(account: Account): Promise<string | undefined> {
  const usesCookie = account.sub !== undefined && !token();
  if (usesCookie) {
    await confirmUser(account).catch((error: unknown) => {
      // If nobody is signed in, the socket is refused too, and the page shows that reason.
      if (!needsToken(error)) throw error;
    });
  }
  return token();
}

/** One user's client. It sends only the edits that the user makes. */
export class QuietClient extends WeftClient {
  constructor(account: Account) {
    super(HUB_URL, {
      token: () => socketToken(account),
      cache: cacheOf(account),
      maxRetryMs: 3000,
      breakerMs: 10_000,
    });
  }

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

/** Sends the edits that are in a document's cache. It resolves when the hub has stored them, and rejects on the first error. */
export async function sendCached(account: Account, id: string, person: Person): Promise<void> {
  const client = new QuietClient(account);
  try {
    const live = client.open(id);
    live.awareness.setLocalStateField('user', person);
    await new Promise<void>((resolve, reject) => {
      client.on('error', reject);
      live.on('status', ({ cached, synced, unsaved }) => cached && synced && !unsaved && resolve());
    });
  } finally {
    client.destroy();
  }
}
