import { createReadStream } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { type Credit, decodeCredits, parseDocumentId } from '@weft/protocol';
import { parse } from '../input.ts';
import type { DocumentKey } from '../store/address.ts';
import { UNSETTLED } from '../store/documents.ts';
import { type ArchiveRecord, INDEX, type Plan, RECORD, type Step } from './archive.ts';
import { readUpdate, store } from './import-files.ts';
import type { Parts } from './parts.ts';

/** Reads what `weft export` wrote. A document that is there already gains the content and keeps its own metadata. */
export function archivePlan(parts: Parts, folder: string): Plan {
  const { documents, versions } = parts;

  async function read(file: string): ReturnType<typeof readUpdate> {
    return readUpdate(parts, await readFile(join(folder, file))).catch((error: Error) => {
      throw new Error(`${file}: ${error.message}`);
    });
  }

  async function readCredits(file: string): Promise<Credit[]> {
    const bytes = await readFile(join(folder, file));
    try {
      return decodeCredits(bytes);
    } catch (error) {
      throw new Error(`${file}: ${(error as Error).message}`);
    }
  }

  /** A parent that is locked or deleted would refuse its subdocuments, so it gets the rest of its metadata after them. */
  const unsettled: { key: DocumentKey; record: ArchiveRecord }[] = [];

  /** Lines are sorted by id, so a document's subdocuments are among the lines right after it that start with its id. */
  async function settleBefore(next?: ArchiveRecord): Promise<void> {
    for (let last = unsettled.at(-1); last; last = unsettled.at(-1)) {
      const { key, record } = last;
      if (next?.workspace_id === record.workspace_id && next.id.startsWith(record.id)) return;
      const [createdAt, updatedAt] = [new Date(record.created_at), new Date(record.updated_at)];
      await documents.settle(key, { ...record, purged: record.state === null, createdAt, updatedAt });
      unsettled.pop();
    }
  }

  async function load(record: ArchiveRecord): Promise<void> {
    await settleBefore(record);
    const address = { workspace: record.workspace_id, id: parseDocumentId(record.id) };
    const update = record.state ? await read(record.state) : undefined;
    const credits = record.authorship ? await readCredits(record.authorship) : [];
    const draft = {
      title: record.title,
      type: record.type,
      owner: record.owner_id ?? undefined,
      metadata: record.metadata,
      createdAt: UNSETTLED,
    };
    const before = await documents.find(address);
    const key =
      record.deleted && before?.deleted ? before.key : await store(parts, address, draft, update, credits);
    unsettled.push({ key, record });
    for (const version of before?.purged ? [] : record.versions) {
      const { created_by: createdBy, created_at, state } = version;
      await versions.adopt(
        key,
        { ...version, createdBy, createdAt: new Date(created_at) },
        (await read(state)).bytes,
      );
    }
  }

  async function* steps(): AsyncIterable<Step> {
    const index = join(folder, INDEX);
    let number = 0;
    for await (const line of createInterface({ input: createReadStream(index), crlfDelay: Infinity })) {
      const name = `${index}, line ${++number}`;
      if (line.trim())
        yield { name, run: async () => load(parse(RECORD, JSON.parse(line.trim()), 'The line')) };
    }
  }

  return { steps, finish: settleBefore };
}
