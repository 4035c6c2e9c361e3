import { EMPTY_UPDATE, MERGED_BYTES, Summary, syncFrame, type Update } from '@weft/protocol';
import type { Channel } from './channel.ts';
import { WHOLE_BYTES } from './download.ts';

const SYNCED = syncFrame('step2', EMPTY_UPDATE);
const NO_UPDATE = syncFrame('update', EMPTY_UPDATE);

/** Sends one client the updates that may be too large for one message. */
export class UpdateSender {
  readonly #channel: Channel;
  /** The ids of the large updates that this client has sent. */
  #uploaded: Summary | undefined;

  constructor(channel: Channel) {
    this.#channel = channel;
  }

  /** Notes an update that came from this client. */
  received(update: Update): void {
    if (update.bytes.length <= MERGED_BYTES) return;
    this.#uploaded ??= new Summary();
    this.#uploaded.add(update);
  }

  /**
   * Echoing a large upload would take as long as the upload did. So its author gets an empty update as confirmation.
   */
  relayLarge(update: Update): void {
    const lacking = this.#uploaded ? this.#uploaded.news(update) : update;
    if (lacking) this.#sendInPieces(lacking, false);
    else this.#channel.send([NO_UPDATE]);
  }

  /** The answer to sync step 1: what the client lacks, and then step 2. */
  answer(updates: readonly Update[], firstSync: boolean): void {
    if (updates.some(({ bytes }) => bytes.length > WHOLE_BYTES)) {
      for (const update of updates) this.#sendInPieces(update, firstSync);
      this.#channel.send([SYNCED], firstSync);
    } else this.#channel.send([...updates.map(({ bytes }) => syncFrame('update', bytes)), SYNCED], firstSync);
  }

  #sendInPieces(update: Update, firstSync: boolean): void {
    const { connection, prefix } = this.#channel;
    connection.sendUpdate(update, prefix ? [prefix] : [], firstSync);
  }
}
