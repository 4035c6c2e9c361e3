import type { Update } from '@weft/protocol';
import type { DocumentKey } from '../store/address.ts';
import type { ClientId } from '../workers/editing.ts';

/** How many ids are remembered. Beyond that, the least recently used id is forgotten. */
const REMEMBERED = 20_000;

/**
 * The client ids of the edits that this hub makes itself. Each new id stays in a document's state vector for ever,
 * so ids are reused. Two different items with one id and clock would corrupt the document. These rules prevent that:
 *
 * - An id is kept only in the memory of the process that chose it. No other hub has it, and a restart forgets it.
 * - An id is lent to one edit at a time.
 * - The id's clock counts every item made, stored or not. An edit uses the id only if the document is at exactly that
 *   clock, so an edit that was refused, is still on its way, or was lost in a failover, retires the id.
 */
export class ClientIds {
  readonly #idle = new Map<string, ClientId>();

  /** Calls `make` with the id of this user's last edit of the document, if there is one. */
  async lend(
    key: DocumentKey,
    user: string | undefined,
    make: (last: ClientId | undefined) => Promise<Update | undefined>,
  ): Promise<Update | undefined> {
    const owner = `${key} ${user ?? ''}`;
    let id = this.#idle.get(owner);
    this.#idle.delete(owner);
    try {
      const update = await make(id);
      const run = update?.runs.findLast(({ client }) => client === id?.client) ?? update?.runs.at(-1);
      if (run) id = { client: run.client, clock: run.to };
      return update;
    } finally {
      if (id) this.#remember(owner, id);
    }
  }

  #remember(owner: string, id: ClientId): void {
    this.#idle.set(owner, id);
    const [oldest] = this.#idle.keys();
    if (this.#idle.size > REMEMBERED) this.#idle.delete(oldest as string);
  }
}
