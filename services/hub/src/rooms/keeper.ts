import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Update, WeftError } from '@weft/protocol';
import type { Backlog, Log } from '../log/log.ts';
import type { DocumentKey } from '../store/address.ts';
import type { Documents, StoredDocument } from '../store/documents.ts';
import type { SetAside, Snapshots } from '../store/snapshots.ts';
import { coalesce, serial } from '../timing/coalesce.ts';
import type { Workers } from '../workers/workers.ts';
import type { Content } from './content.ts';

export interface Stores {
  readonly documents: Documents;
  readonly snapshots: Snapshots;
  readonly log: Log;
  readonly workers: Workers;
}

export interface Findings {
  /** Nothing, if the document has been purged. */
  document(document: StoredDocument | undefined): void;
  news(updates: Update[]): void;
}

/** Keeps a room's content and the stores in step: reads what they hold, and folds the tail into a snapshot. */
export class Keeper {
  /** Takes in whatever the stores hold and the room lacks. */
  readonly refresh: () => Promise<Backlog>;
  /** The same, but throws if a store that is down may hold more. */
  readonly refreshWhole: () => Promise<Backlog>;
  readonly #key: DocumentKey;
  readonly #content: Content;
  readonly #stores: Stores;
  readonly #found: Findings;
  readonly #inTurn = serial();

  constructor(key: DocumentKey, content: Content, stores: Stores, found: Findings) {
    this.#key = key;
    this.#content = content;
    this.#stores = stores;
    this.#found = found;
    this.refresh = coalesce(() => this.#inTurn(() => this.#read(false)));
    this.refreshWhole = coalesce(() => this.#inTurn(() => this.#read(true)));
  }

  /** Gives what was set aside, or nothing if another hub stored a snapshot meanwhile. */
  async compact(): Promise<SetAside[] | undefined> {
    const backlog = await this.refresh();
    const { revision, tail } = this.#content;
    const folding = tail.length;
    let setAside: SetAside[] = [];
    if (folding > 0) {
      const folded = await this.#stores.workers.run('fold', ...this.#content.parts);
      setAside = folded.setAside;
      const replacement = {
        over: revision,
        bytes: folded.snapshot.bytes,
        setAside,
        editedAt: backlog.editedAt,
        text: folded.text,
      };
      const stored = await this.#inTurn(async () => {
        const won = await this.#stores.snapshots.replace(this.#key, replacement);
        if (won) this.#content.rebase(folded.snapshot, revision + 1, folding);
        return won;
      });
      if (!stored) return undefined;
    }
    await backlog.trim();
    return setAside;
  }

  // Edits move from the log to the snapshot. Reading in that order cannot miss one that is on its way.
  async #read(whole: boolean): Promise<Backlog> {
    const { log, documents, snapshots } = this.#stores;
    const backlog = await log.read(this.#key, whole);
    const document = await documents.get(this.#key);
    this.#found.document(document);
    if (!document) {
      this.#content.clear();
      return backlog;
    }

    const news: Update[] = [];
    try {
      if (document.revision !== this.#content.revision) {
        const stored = await snapshots.read(this.#key);
        if (!stored) throw new Error(`Document ${this.#key} has lost its snapshot.`);
        const snapshot = await this.#scan(stored.bytes);
        const part = this.#content.news(snapshot);
        if (part) news.push(part);
        this.#content.rebase(snapshot, stored.revision);
      }
      let pauseAt = performance.now() + 2;
      for (const bytes of backlog.updates) {
        const part = this.#content.add(await this.#scan(bytes));
        if (part) news.push(part);
        if (performance.now() > pauseAt) pauseAt = await nextTurn(performance.now() + 2);
      }
    } finally {
      this.#found.news(news);
    }
    return backlog;
  }

  /** Damage in the store is not the client's fault, and must not tell it to stop for good. */
  #scan(bytes: Uint8Array): Promise<Update> {
    return this.#stores.workers.scan(bytes).catch((cause: unknown) => {
      if (cause instanceof WeftError && cause.kind !== 'PROTOCOL_ERROR') throw cause;
      throw new Error(`Document ${this.#key} has stored content that cannot be read.`, { cause });
    });
  }
}
