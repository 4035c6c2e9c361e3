import * as Y from 'yjs';
import type { Reading, Request } from './worker.ts';

const MIN_PAUSE_MS = 100;

/** Has a worker read a document again and again while it changes. One reading runs at a time. */
export class Reader {
  readonly #doc: Y.Doc;
  readonly #worker = new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' });
  readonly #pages = new Map<string, number>();
  #updates: Uint8Array[];
  #isStale = true;
  #isBusy = false;
  #startedAt = 0;
  #pause: ReturnType<typeof setTimeout> | undefined;

  constructor(doc: Y.Doc, report: (reading: Reading | 'failed') => void) {
    this.#doc = doc;
    this.#updates = [Y.encodeStateAsUpdate(doc)];
    doc.on('update', this.#updated);
    this.#worker.onerror = () => {
      this.stop();
      report('failed');
    };
    this.#worker.onmessage = ({ data }: MessageEvent<Reading>) => {
      report(data);
      // It rests for as long as it worked, and so takes at most half a core.
      const pauseMs = Math.max(MIN_PAUSE_MS, performance.now() - this.#startedAt);
      this.#pause = setTimeout(() => {
        this.#isBusy = false;
        this.#readIfStale();
      }, pauseMs);
    };
    this.#readIfStale();
  }

  /** Doubles how much of a root is rendered. */
  showMore(root: string): void {
    this.#pages.set(root, 2 * (this.#pages.get(root) ?? 1));
    this.#isStale = true;
    this.#readIfStale();
  }

  stop(): void {
    this.#doc.off('update', this.#updated);
    this.#worker.terminate();
    clearTimeout(this.#pause);
  }

  readonly #updated = (update: Uint8Array): void => {
    this.#updates.push(update);
    this.#isStale = true;
    this.#readIfStale();
  };

  #readIfStale(): void {
    if (this.#isBusy || !this.#isStale) return;
    this.#worker.postMessage({ updates: this.#updates, pages: this.#pages } satisfies Request);
    this.#updates = [];
    this.#isStale = false;
    this.#isBusy = true;
    this.#startedAt = performance.now();
  }
}
