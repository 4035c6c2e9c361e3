import { compose, type Run, Summary, type Update, WeftError } from '@weft/protocol';
import type { Metrics } from '../telemetry/metrics.ts';
import { serial } from '../timing/coalesce.ts';
import type { Comparison } from '../workers/compare.ts';
import { pack } from '../workers/packed.ts';
import type { Workers } from '../workers/workers.ts';
import type { Author } from './author.ts';
import type { Content } from './content.ts';
import type { GroupCommit } from './group-commit.ts';
import type { Holes } from './holes.ts';
import type { Trials } from './trials.ts';

/** A worker compares this much in a few milliseconds, so such a comparison does not queue with the trials. */
const QUICK_BYTES = 64 * 1024;

export interface ScreeningParts {
  readonly workers: Workers;
  readonly trials: Trials;
  readonly commits: Pick<GroupCommit, 'drain'>;
  readonly metrics: Pick<Metrics, 'tried'>;
}

/** Who last wrote under a client id through this hub, and the clock after that write, which may not be stored yet. */
interface LastWrite {
  author: Author;
  end: number;
}

/** Tells ordinary updates from suspect ones by their ids, and checks the suspect ones before they are stored. */
export class Screening {
  readonly #content: Content;
  readonly #holes: Holes;
  readonly #parts: ScreeningParts;
  readonly #lastWrites = new Map<number, LastWrite>();
  /** Client ids under which an update was refused. Its author may reconnect and send only the end of that update. */
  readonly #distrusted = new Set<number>();
  #inOrder: ReturnType<typeof serial> | undefined;

  constructor(content: Content, holes: Holes, parts: ScreeningParts) {
    this.#holes = holes;
    this.#content = content;
    this.#parts = parts;
  }

  /**
   * Whether an update needs no check: it only starts new client ids, or continues its author's ids exactly where they
   * end.
   */
  isOrdinary(update: Update, author: Author): boolean {
    if (update.irregular) return false;
    let previous: Run | undefined;
    for (const run of update.runs) {
      const last = this.#lastWrites.get(run.client);
      const end = Math.max(last?.end ?? 0, this.#content.endOf(run.client));
      const expected = previous?.client === run.client ? previous.to : end;
      if (run.from !== expected || this.#holes.involves(run.client)) return false;
      previous = run;
      if (last?.author !== author && end > 0 && !this.#mayContinue(run.client, author)) return false;
    }
    return true;
  }

  wrote({ runs }: Update, author: Author): void {
    for (const { client, to } of runs) {
      const last = this.#lastWrites.get(client);
      if (!last) this.#lastWrites.set(client, { author, end: to });
      else if (to > last.end) {
        last.author = author;
        last.end = to;
      }
    }
  }

  /**
   * Calls `write` if the update is harmless, and otherwise rejects. Checks run in order, so the next one sees that
   * write.
   */
  check(update: Update, author: Author, write: () => void): Promise<void> {
    this.#inOrder ??= serial();
    return this.#inOrder(async () => {
      if (this.#content.news(update)) await this.#parts.commits.drain();
      const news = this.#content.news(update);
      const { conflict, unverified } = await this.#compare(update, news, author);
      if (conflict) throw this.#refuseConflict(conflict);
      if (news) await this.#tryIfNeeded(update, news, author, unverified);
      write();
    });
  }

  /**
   * A user who reconnects, perhaps to another hub, may continue their own client id. Anonymous users cannot be told
   * apart.
   */
  #mayContinue(client: number, author: Author): boolean {
    if (author.cleared?.has(client)) return true;
    if (author.connection === undefined || this.#distrusted.has(client)) return false;
    const previous = this.#lastWrites.get(client)?.author;
    if (!previous || previous === author) return true;
    return previous.user === author.user && (author.user !== undefined || !previous.connected);
  }

  async #compare(update: Update, news: Update | undefined, author: Author): Promise<Comparison> {
    const bySocket = author.connection !== undefined;
    // A client that loads its offline copy after connecting sends the whole copy, even if the room already has it.
    const continued = new Set(news?.runs.map(({ client }) => client));
    const skipRepeats = bySocket && update.bytes.length > QUICK_BYTES;
    const runs = update.runs.filter(
      (run) => this.#content.overlaps(run) && (!skipRepeats || continued.has(run.client)),
    );
    if (runs.length === 0) return { unverified: [] };

    const sent = compose(runs, new Map());
    const known = pack(this.#content.under(new Summary(sent)).map(({ bytes }) => bytes));
    const { workers, trials } = this.#parts;
    if (sent.bytes.length + known.bytes.length <= QUICK_BYTES)
      return workers.run('compare', known, sent.bytes, bySocket);
    return trials.run(senderOf(author), () =>
      workers.runInBackground('compare', known, sent.bytes, bySocket),
    );
  }

  async #tryIfNeeded(update: Update, news: Update, author: Author, unverified: number[]): Promise<void> {
    const content = this.#content;
    // An author who correctly repeats part of a client id's history is not reusing that id for other content.
    const verified = new Set(update.runs.filter((run) => content.overlaps(run)).map(({ client }) => client));
    const isSuspect = ({ client }: Run): boolean =>
      unverified.includes(client) ||
      this.#distrusted.has(client) ||
      (content.endOf(client) > 0 && !verified.has(client) && !this.#mayContinue(client, author));
    const suspects = new Set(news.runs.filter(isSuspect).map(({ client }) => client));
    if (suspects.size === 0 && !update.irregular) return;

    const { workers, trials, metrics } = this.#parts;
    const fault = await trials.run(senderOf(author), () =>
      workers.runInBackground('trial', ...content.parts, update.bytes),
    );
    metrics.tried(fault === undefined);
    if (fault !== undefined) {
      for (const client of suspects) if (content.endOf(client) > 0) this.#distrusted.add(client);
      throw new WeftError('INVALID_OPERATION', `The update was refused, and nothing was written: ${fault}.`);
    }
    author.cleared = new Set([...(author.cleared ?? []), ...suspects]);
  }

  #refuseConflict({ client, clock }: { client: number; clock: number }): WeftError {
    this.#distrusted.add(client);
    return new WeftError(
      'CONFLICT',
      `The document has other content at clock ${clock} of client ${client}, so Yjs would drop part of this ` +
        'update. Nothing was written. Give each Y.Doc its own clientID, or load the document before editing it.',
    );
  }
}

const senderOf = ({ user, connection }: Author): string => user ?? connection ?? '';
