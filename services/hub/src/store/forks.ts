import { EMPTY_UPDATE } from '@weft/protocol';
import type { Address, DocumentKey } from './address.ts';
import type { Database, Sql } from './database.ts';
import type { Documents, Draft } from './documents.ts';
import type { Edited } from './edit-counts.ts';

/** A document to create, with its content as one update. */
export interface Copy {
  readonly address: Address;
  readonly draft: Draft;
  readonly bytes: Uint8Array;
  readonly credits: Uint8Array;
}

/** The log's table, which can be written in the caller's transaction. */
interface Table {
  append(entries: { key: DocumentKey; bytes: Uint8Array; credits: Uint8Array }[], sql: Sql): Promise<unknown>;
}

export class Forks {
  readonly #database: Database;
  readonly #documents: Documents;
  readonly #table: Table;

  constructor(database: Database, documents: Documents, table: Table) {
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
        if (bytes.length <= EMPTY_UPDATE.length) continue;
        await this.#table.append([{ key: created.key, bytes, credits }], sql);
        edited.push({ key: created.key, size: bytes.length, users: [draft.owner] });
      }
      await this.#documents.edits.count(edited, sql);
      return 'created';
    });
  }
}
