import { createContext, useContext, useSyncExternalStore } from 'react';
import { WeftError } from 'y-weft-client';
import { type Account, confirmUser, rest } from '../app/account.ts';
import { type About, type Note, readNotes, removeNotes } from './notes.ts';
import { isBeingSent } from './tracking.ts';

const CHECK_MS = 500;
/** Online, an edit is saved well within this time. A younger note is left to the tab that made it. */
const YOUNG_MS = 1000;
/** Attempts use exponential backoff from a second. The longest pause depends on why the last attempt failed. */
const MAX_PAUSE_MS = { unreachable: 5000, refused: 60_000 };

/** A document whose edits are in this browser only. */
export interface Unsent extends Pick<About, 'id' | 'title' | 'type'> {
  /** The error code with which the last attempt was refused. It is absent if the edits only wait for the hub. */
  readonly refusal: string | undefined;
}

interface Failure {
  readonly count: number;
  readonly retryAt: number;
  readonly refusal: string | undefined;
}

/** The client counts these as recoverable, but they last until someone acts, so the user must be told. */
const LASTING = ['DOCUMENT_LOCKED', 'TOKEN_EXPIRED', 'CACHE_FAILED'];

function refusalOf(error: unknown): string | undefined {
  if (!(error instanceof WeftError)) return undefined;
  return !error.recoverable || LASTING.includes(error.code) ? error.code : undefined;
}

/** Sends one user's offline edits in the background, whichever page is open, and knows which still wait. */
export class Outbox {
  readonly #account: Account;
  readonly #listeners = new Set<() => void>();
  /** By the id of the document. */
  readonly #failures = new Map<string, Failure>();
  #unsent: readonly Unsent[] = [];
  #sending = false;

  constructor(account: Account) {
    this.#account = account;
  }

  /** Returns the function that stops it. */
  start(): () => void {
    const timer = setInterval(this.check, CHECK_MS);
    for (const event of ['online', 'focus']) addEventListener(event, this.#retryNow);
    this.check();
    return () => {
      clearInterval(timer);
      for (const event of ['online', 'focus']) removeEventListener(event, this.#retryNow);
    };
  }

  readonly subscribe = (listener: () => void): (() => void) => {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  };

  readonly unsent = (): readonly Unsent[] => this.#unsent;

  /** Reads the notes again, which any tab may have changed, and sends a document if one is due. */
  readonly check = (): void => {
    const waiting = this.#waiting();
    for (const id of this.#failures.keys()) if (!waiting.has(id)) this.#failures.delete(id);
    this.#publish(waiting);
    if (this.#sending) return;
    for (const [id, notes] of waiting) {
      const isDue = (this.#failures.get(id)?.retryAt ?? 0) <= performance.now();
      if (isDue && !notes.every(isBeingSent)) return void this.#attempt(id, notes);
    }
  };

  readonly #retryNow = (): void => {
    for (const [id, failure] of this.#failures) this.#failures.set(id, { ...failure, retryAt: 0 });
    this.check();
  };

  /** The notes of each document, oldest first. */
  #waiting(): Map<string, Note[]> {
    const waiting = new Map<string, Note[]>();
    for (const note of readNotes(this.#account)) {
      // The clock may have been set back since the note was made.
      if (Math.abs(Date.now() - note.since) < YOUNG_MS) continue;
      waiting.set(note.id, [...(waiting.get(note.id) ?? []), note]);
    }
    return waiting;
  }

  #publish(waiting: Map<string, Note[]>): void {
    const unsent = [...waiting].map(([id, notes]): Unsent => {
      const { title, type } = notes.at(-1) as Note;
      return { id, title, type, refusal: this.#failures.get(id)?.refusal };
    });
    if (JSON.stringify(unsent) === JSON.stringify(this.#unsent)) return;
    this.#unsent = unsent;
    for (const listener of this.#listeners) listener();
  }

  async #attempt(id: string, notes: Note[]): Promise<void> {
    this.#sending = true;
    try {
      await this.#send(notes);
      removeNotes(notes);
      this.#failures.delete(id);
    } catch (error) {
      const count = this.#failures.get(id)?.count ?? 0;
      const refusal = refusalOf(error);
      const pause = Math.min(1000 * 2 ** count, MAX_PAUSE_MS[refusal ? 'refused' : 'unreachable']);
      this.#failures.set(id, { count: count + 1, retryAt: performance.now() + pause, refusal });
    }
    this.#sending = false;
  }

  async #send(notes: Note[]): Promise<void> {
    const note = notes.at(-1) as Note;
    await confirmUser(this.#account);
    // This throws for a document that is gone, which a socket would create again.
    const { created_at } = await rest.get(note.id);
    if (notes.some((each) => each.created_at !== created_at))
      throw new WeftError('DOCUMENT_NOT_FOUND', 'The document was purged, and a new one has its id.');
    // Loaded late, because the list page does not need Yjs otherwise.
    const { sendCached } = await import('../document/client.ts');
    await sendCached(this.#account, note.id, note.person);
  }
}

export const OutboxContext = createContext<Outbox | undefined>(undefined);
export const useOutbox = (): Outbox => useContext(OutboxContext) as Outbox;

export function useUnsent(): readonly Unsent[] {
  const { subscribe, unsent } = useOutbox();
  return useSyncExternalStore(subscribe, unsent);
}
