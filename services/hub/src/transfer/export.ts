import { createHash } from 'node:crypto';
import { appendFile, mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { StoredDocument } from '../store/documents.ts';
import type { ArchiveRecord, Plan, Step } from './archive.ts';
import type { Parts } from './parts.ts';

/** Writes every document into a folder, and its line into `index`. */
export function exportPlan({ documents, versions, registry }: Parts, folder: string, index: string): Plan {
  async function write(document: StoredDocument): Promise<void> {
    const { key, workspace, id, purged } = document;
    // An id may be too long for a file name, or differ from another only in case.
    const hash = createHash('sha256').update(`${workspace}\0${id}`).digest('hex').slice(0, 32);
    async function save(suffix: string, bytes: Uint8Array): Promise<string> {
      const file = `content/${hash.slice(0, 2)}/${hash}${suffix}`;
      await mkdir(dirname(join(folder, file)), { recursive: true });
      await writeFile(join(folder, file), bytes);
      return file;
    }

    const state = purged ? undefined : await registry.inspect(key, (room) => room.creditedState());
    const record: ArchiveRecord = {
      format: 1,
      workspace_id: workspace,
      id,
      title: document.title,
      type: document.type,
      owner_id: document.owner,
      version: document.version,
      locked: document.locked,
      metadata: document.metadata,
      deleted: document.deleted,
      created_at: document.createdAt.toISOString(),
      updated_at: document.updatedAt.toISOString(),
      state: state ? await save('.yjs', state.bytes) : null,
      authorship: state && (await save('.authorship', state.credits)),
      versions: [],
    };
    for (const { id, name, createdBy, editors, createdAt } of (await versions.list(key)).reverse()) {
      const bytes = await versions.read(key, id);
      if (!bytes) continue;
      const state = await save(`.${id}.yjs`, bytes);
      record.versions.push({
        id,
        name,
        created_by: createdBy,
        editors,
        created_at: createdAt.toISOString(),
        state,
      });
    }
    await appendFile(index, `${JSON.stringify(record)}\n`);
  }

  async function* steps(): AsyncIterable<Step> {
    for await (const document of documents.all()) {
      yield { name: `${document.workspace}/${document.id}`, run: () => write(document) };
    }
  }

  return { steps };
}
