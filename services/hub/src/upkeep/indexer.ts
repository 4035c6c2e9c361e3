import type { Logger } from 'pino';
import { isOutage } from '../rooms/refusals.ts';
import type { Registry } from '../rooms/registry.ts';
import type { Scope } from '../store/scope.ts';
import type { IndexEntry, Search } from '../store/search.ts';
import type { Claim, StaleMarks } from '../store/stale-marks.ts';
import { Budget } from '../timing/budget.ts';
import { serial } from '../timing/coalesce.ts';
import { atMost } from '../timing/deadline.ts';
import type { Workers } from '../workers/workers.ts';

/** What indexing costs besides the worker's time, mostly in Postgres. */
const COST = { msPerDocument: 1, charactersPerMs: 4000 };
/**
 * A search waits at most `ms` for its own scope to be indexed. All searches together may use `share` of a core for
 * that.
 */
const CATCH_UP = { ms: 300, share: 0.05 };
const READS_AT_ONCE = 3;

export interface IndexerParts {
  readonly marks: StaleMarks;
  readonly search: Search;
  readonly registry: Pick<Registry, 'read'>;
  readonly workers: Workers;
  readonly budget: Budget;
  readonly logger: Logger;
}

/** Brings the search index up to date, within a budget of CPU time. Every hub takes a share of the work. */
export class Indexer {
  readonly #parts: IndexerParts;
  readonly #catchUpBudget = new Budget(() => CATCH_UP.share);
  /** One thread is enough for the budget. Starting a second would cost more CPU time than the budget of a minute. */
  readonly #oneAtATime = serial();
  #staleSince: number | undefined;

  constructor(parts: IndexerParts) {
    this.#parts = parts;
  }

  /** How long the longest-waiting document has been out of date in the index. It rises while indexing is stuck, too. */
  get lagMs(): number {
    return this.#staleSince === undefined ? 0 : Date.now() - this.#staleSince;
  }

  /** Indexes some of the documents that were marked at least this long ago. Returns whether it found any. */
  async indexOldest(ageMs: number): Promise<boolean> {
    const { marks, budget } = this.#parts;
    const lagMs = await marks.lagMs();
    this.#staleSince = lagMs === undefined ? undefined : Date.now() - lagMs;
    if (lagMs === undefined || lagMs < ageMs || !budget.available) return false;
    return this.#index(await marks.claimOldest(ageMs), budget);
  }

  /** Indexes the latest changes in a scope, for a short time at most. */
  async catchUp(scope: Scope): Promise<void> {
    if (!this.#catchUpBudget.available) return;
    const claims = await this.#parts.marks.claimLatest(scope);
    await atMost(CATCH_UP.ms, this.#index(claims, this.#catchUpBudget));
  }

  /** Indexes all that is marked now, whatever it costs. */
  async drain(): Promise<void> {
    const start = Date.now();
    while (await this.#index(await this.#parts.marks.claimOldest(Date.now() - start)));
  }

  async #index(claims: readonly Claim[], budget?: Budget): Promise<boolean> {
    const waiting = [...claims];
    const entries: IndexEntry[] = [];
    const lane = async (): Promise<void> => {
      for (let claim = waiting.shift(); claim; claim = waiting.shift()) {
        const entry = await this.#entryOf(claim, budget);
        if (entry) entries.push(entry);
      }
    };
    await Promise.all(Array.from({ length: READS_AT_ONCE }, lane));
    if (entries.length > 0) await this.#parts.search.store(entries);
    return entries.length > 0;
  }

  /** Returns undefined during an outage. The claim then lapses, and some hub tries again. */
  async #entryOf(claim: Claim, budget: Budget | undefined): Promise<IndexEntry | undefined> {
    const { registry, workers, logger } = this.#parts;
    const titleOnly = { ...claim, body: '', words: '' };
    budget?.spend(COST.msPerDocument);
    try {
      const content = claim.title === null ? undefined : await registry.read(claim.key);
      if (!content || (content.snapshotNumber === 0 && content.tail.empty)) return titleOnly;
      const { body, words, ms } = await this.#oneAtATime(() =>
        workers.runInBackground('index', ...content.parts),
      );
      budget?.spend(ms + words.length / COST.charactersPerMs);
      return { ...claim, body, words };
    } catch (error) {
      if (isOutage(error)) return undefined;
      logger.error({ err: error, key: claim.key }, 'A document cannot be read, so only its title is indexed');
      return titleOnly;
    }
  }
}
