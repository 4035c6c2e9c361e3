import { opendir, readFile, stat } from 'node:fs/promises';
import { basename, extname, join } from 'node:path';
import type { Replacement } from '@weft/content/write';
import { type Credit, EMPTY_UPDATE, parseDocumentId, type Update, type WeftError } from '@weft/protocol';
import type { Edit } from '../rooms/edit.ts';
import { checkFirstUpdate, deleted, notFound } from '../rooms/refusals.ts';
import type { Address, DocumentKey } from '../store/address.ts';
import type { Draft } from '../store/documents.ts';
import { bodyLimits } from '../workers/content-body.ts';
import type { State } from '../workers/jobs.ts';
import type { Plan, Step } from './archive.ts';
import type { Parts } from './parts.ts';

export interface ImportOptions {
  readonly workspace: string;
  /** For Markdown and text. */
  readonly root?: string | undefined;
  readonly charset?: string | undefined;
}

const TEXTS: Record<string, Pick<Replacement, 'form' | 'root'>> = {
  '.md': { form: 'markdown', root: 'default' },
  '.markdown': { form: 'markdown', root: 'default' },
  '.txt': { form: 'text', root: 'text' },
};
const UPDATES = ['.yjs', '.ydoc', '.bin', '.update'];
/** What systems and editors leave in folders. */
const LITTER = /^(\.|__MACOSX$|Thumbs\.db$|desktop\.ini$)|~$/i;

export function readUpdate({ workers, settings }: Parts, bytes: Uint8Array): Promise<Update> {
  return workers.run('decodeUpdateBody', bytes, settings.maxMessageBytes, settings.maxDocumentItems);
}

/** Makes an update from a document's present state. */
type Make = (state: { readonly bytes: Uint8Array }) => Promise<Update | undefined>;

/**
 * Writes through the room, and leaves the result in a snapshot. Content that is refused creates no document.
 * If that changes a document that has content, a version is saved first.
 */
export async function store(
  { documents, versions, registry, editCounter, settings }: Parts,
  address: Address,
  draft: Draft,
  content: Update | Make | undefined,
  credits?: readonly Credit[],
): Promise<DocumentKey> {
  const found = await documents.find(address);
  const make: Make = typeof content === 'function' ? content : async () => content;
  const first = found ? undefined : await make({ bytes: EMPTY_UPDATE });
  checkFirstUpdate(first, settings);
  const document = found ?? (await documents.create(address, draft));
  if (!document) throw notFound();
  if (document.deleted) throw deleted();
  let old: State;
  const edit: Edit = {
    credits: credits && (() => credits),
    async make(state) {
      old = await state();
      return (old.empty && first) || make(old);
    },
    async before(sql, seen) {
      if (!old.empty)
        await versions.saveBefore('Before an import', { document: seen, bytes: old.bytes }, sql);
    },
  };
  await registry.inspect(document.key, async (room) => {
    if (found || credits || typeof content === 'function') await room.edit(edit);
    else if (content) await room.write(content, {});
    await editCounter.flush();
    await room.compact();
  });
  return document.key;
}

/** A file, or all in a folder. The id is the path within the folder, without an extension that names the kind. */
export function filePlan(parts: Parts, top: string, { workspace, root, charset }: ImportOptions): Plan {
  const { workers, settings } = parts;

  async function load(path: string, relative: string): Promise<void> {
    const extension = extname(relative).toLowerCase();
    const kind = TEXTS[extension];
    const known = kind !== undefined || UPDATES.includes(extension);
    const address = {
      workspace,
      id: parseDocumentId(known ? relative.slice(0, -extension.length) : relative),
    };
    const found = await stat(path);
    if (!found.isFile()) throw new Error('It is not a file. Links to folders are not followed.');
    if (found.size > settings.maxMessageBytes) throw new Error('The file is over MAX_MESSAGE_BYTES.');
    const bytes = await readFile(path);
    if (!kind) {
      const update = await readUpdate(parts, bytes).catch((error: WeftError) => {
        throw known || error.kind === 'OPERATION_REJECTED'
          ? error
          : new Error('The file is not a Yjs update, and its name does not end in .md or .txt.');
      });
      await store(parts, address, {}, update);
      return;
    }
    const text = await workers.run('decodeContent', bytes, kind.form, charset, bodyLimits(settings));
    const replacement = {
      ...kind,
      root: root ?? kind.root,
      text,
      maxNesting: settings.maxNesting,
      seeding: true,
    };
    await store(parts, address, {}, (state) => workers.run('replace', state.bytes, replacement));
  }

  async function* walk(folder: string, prefix: string): AsyncIterable<Step> {
    const entries = await opendir(folder).catch((error: Error) => error);
    if (entries instanceof Error) {
      yield { name: folder, run: () => Promise.reject(entries) };
      return;
    }
    for await (const entry of entries) {
      const [path, relative] = [join(folder, entry.name), prefix + entry.name];
      if (LITTER.test(entry.name)) continue;
      if (entry.isDirectory()) yield* walk(path, `${relative}/`);
      else yield { name: path, run: () => load(path, relative) };
    }
  }

  async function* steps(): AsyncIterable<Step> {
    if ((await stat(top)).isDirectory()) yield* walk(top, '');
    else yield { name: top, run: () => load(top, basename(top)) };
  }

  return { steps };
}
