import { createReadStream } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { parseDocumentId } from '@weft/protocol';
import { parse } from '../api/request.ts';
import type { Parts } from '../hub.ts';
import { UNSETTLED } from '../store/documents.ts';
import { type ArchiveRecord, INDEX, type Plan, RECORD } from './archive.ts';
import { readUpdate, store } from './import-files.ts';

/** Reads what `weft export` wrote. A document that is there already gains the content and keeps its own metadata. */
export function archivePlan(parts: Parts, folder: string): Plan {
  const { documents, versions } = parts;

  async function read(file: string): ReturnType<typeof readUpdate> {
    return readUpdate(parts, await readFile(join(folder, file))).catch((error: Error) => {
      throw new Error(`${file}: ${error.message}`);
    });
  }

  async function load(record: ArchiveRecord): Promise<void> {
    const address = { workspace: record.workspace_id, id: parseDocumentId(record.id) };
    const update = record.state ? await read(record.state) : undefined;
    const draft = {
      title: record.title,
      type: record.type,
      owner: record.owner_id ?? undefined,
      createdAt: UNSETTLED,
    };
    const key = await store(parts, address, draft, (room) => update && room.write(update, {}));
    if (!key) return;
    for (const version of record.versions) {
      const { created_by: createdBy, created_at, state } = version;
      await versions.adopt(
        key,
        { ...version, createdBy, createdAt: new Date(created_at) },
        (await read(state)).bytes,
      );
    }
  }

  async function settle(record: ArchiveRecord): Promise<void> {
    const document = await documents.find({ workspace: record.workspace_id, id: parseDocumentId(record.id) });
    if (!document) return;
    const [createdAt, updatedAt] = [new Date(record.created_at), new Date(record.updated_at)];
    await documents.settle(document.key, { ...record, purged: record.state === null, createdAt, updatedAt });
  }

  async function* lines(): AsyncIterable<{ number: number; record(): ArchiveRecord }> {
    let number = 0;
    for await (const line of createInterface({
      input: createReadStream(join(folder, INDEX)),
      crlfDelay: Infinity,
    })) {
      number++;
      if (line.trim()) yield { number, record: () => parse(RECORD, JSON.parse(line.trim()), 'the line') };
    }
  }

  const failed = new Set<number>();
  return {
    async *steps() {
      for await (const { number, record } of lines()) {
        const run = async (): Promise<void> => {
          failed.add(number);
          await load(record());
          failed.delete(number);
        };
        yield { name: `${join(folder, INDEX)}, line ${number}`, run };
      }
    },
    // Only now, because a parent that is locked or deleted would refuse its subdocuments.
    async finish() {
      for await (const { number, record } of lines()) if (!failed.has(number)) await settle(record());
    },
  };
}
