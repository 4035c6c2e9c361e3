import type { Attribution } from '@weft/protocol';
import type { Authored, WeftDocument } from 'y-weft-client';
import type * as Y from 'yjs';
import { rest } from '../app/account.ts';
import {
  attributionOf,
  type Characters,
  charactersOf,
  commonRuns,
  joinedText,
  type Run,
} from './characters.ts';

const MIN_PAUSE_MS = 1500;
const MAX_PAUSE_MS = 30_000;

/** One request for the authors, and the states of the page that its answer may describe. */
type Request =
  | { readonly stage: 'asked'; readonly states: Characters[] }
  | {
      readonly stage: 'answered';
      readonly parts: readonly Authored[];
      readonly text: string;
      /** Undefined until the document has been in a state with that text. */
      runs?: readonly Run[];
    };

interface Listener {
  found(attribution: Attribution): void;
  failed(error: unknown): void;
}

/**
 * Keeps asking who wrote a root while it changes, with a pause between requests.
 *
 * People go on typing during a request, so the answer may describe any state since the request was sent, even one that
 * has not reached this page yet. So the answer is applied only to a state that has exactly the same text. Several states
 * may have that text, as when a word is deleted and typed again. Then it is applied only to the characters they share.
 */
export class AuthorTracker {
  readonly #live: WeftDocument;
  readonly #name: string;
  readonly #root: Y.XmlFragment;
  readonly #listener: Listener;
  readonly #stopHearingSyncs: () => void;
  #request: Request | undefined;
  #isStale = true;
  #isBusy = false;
  #isStopped = false;
  /** How many requests in a row failed or matched no state. Each doubles the pause. */
  #misses = 0;
  #pause: ReturnType<typeof setTimeout> | undefined;

  constructor(live: WeftDocument, root: string, listener: Listener) {
    this.#live = live;
    this.#name = root;
    this.#root = live.doc.getXmlFragment(root);
    this.#listener = listener;
    live.doc.on('update', this.#updated);
    this.#stopHearingSyncs = live.on('synced', () => void this.#askIfStale());
    void this.#askIfStale();
  }

  stop(): void {
    this.#isStopped = true;
    this.#live.doc.off('update', this.#updated);
    this.#stopHearingSyncs();
    clearTimeout(this.#pause);
  }

  readonly #updated = (): void => {
    this.#isStale = true;
    if (this.#request) this.#consider(charactersOf(this.#root));
    // Wait until Yjs's event is over. During it, the client may not yet count this edit as unsaved.
    queueMicrotask(() => void this.#askIfStale());
  };

  #consider(state: Characters): void {
    const request = this.#request;
    if (request?.stage === 'asked') request.states.push(state);
    else if (request?.text === state.text) {
      request.runs = request.runs ? commonRuns(request.runs, state.runs) : state.runs;
      this.#listener.found(attributionOf(request.runs, request.parts));
    }
  }

  async #askIfStale(): Promise<void> {
    if (this.#isBusy || this.#isStopped || !this.#isStale || !this.#live.synced) return;
    this.#isBusy = true;
    let tookMs = 0;
    try {
      // Otherwise the answer could describe a state from before the request.
      await this.#live.whenSaved();
      const startedAt = performance.now();
      if (!this.#isStopped) await this.#ask();
      tookMs = performance.now() - startedAt;
    } catch (error) {
      this.#request = undefined;
      if (!this.#isStopped) this.#listener.failed(error);
    }
    if (this.#isStopped) return;
    // A large document, which takes the hub longer, is asked about less often.
    const pauseMs = Math.max(MIN_PAUSE_MS * 2 ** this.#misses, 5 * tookMs);
    this.#pause = setTimeout(this.#resume, Math.min(pauseMs, MAX_PAUSE_MS));
  }

  async #ask(): Promise<void> {
    const states = [charactersOf(this.#root)];
    this.#request = { stage: 'asked', states };
    this.#isStale = false;
    const parts = await rest.authors(this.#live.id, this.#name);
    if (this.#isStopped) return;
    this.#request = { stage: 'answered', parts, text: joinedText(parts) };
    for (const state of states) this.#consider(state);
  }

  readonly #resume = (): void => {
    const wasUsed = this.#request?.stage === 'answered' && this.#request.runs !== undefined;
    this.#misses = wasUsed ? 0 : this.#misses + 1;
    this.#isStale ||= !wasUsed;
    this.#isBusy = false;
    void this.#askIfStale();
  };
}
