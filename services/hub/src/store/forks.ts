import type { TableLog } from '../log/log-table.ts';
import type { Address } from './address.ts';
import type { Database } from './database.ts';
import type { Documents, Draft, Edited } from './documents.ts';

/** A document to create, with its content as one update. */
export interface Copy {
  readonly address: Address;
  readonly draft: Draft;
  readonly bytes: Uint8Array;
  readonly credits: Uint8Array;
}

/** The size of an update that holds nothing. */
const EMPTY_BYTES = 2;

export class Forks {
  readonly #database: Database;
  readonly #documents: Documents;
  readonly #table: TableLog;

  constructor(database: Database, documents: Documents, table: TableLog) {
    this.#database = database;
    this.#documents = documents;
    this.#table = table;
  }

  /** Creates a document and then its subdocuments, with their content, in one transaction. */
  create(copies: readonly Copy[]): Promise<'created' | 'id-taken'> {
    return this.#database.transaction(async (sql) => {
      const edited: Edited[] = [];
      for (const copy of copies) {
        const { address, draft, bytes, credits } = copy;
        const created = await this.#documents.create(address, draft, true, sql);
        if (!created && copy === copies[0]) return 'id-taken';
        if (!created) throw new Error('A new document has a subdocument already.');
        if (bytes.length <= EMPTY_BYTES) continue;
        await this.#table.append([{ key: created.key, bytes, credits }], sql);
        edited.push({ key: created.key, size: bytes.length, users: [draft.owner] });
      }
      await this.#documents.countEdits(edited, sql);
      return 'created';
    });
  }
}
