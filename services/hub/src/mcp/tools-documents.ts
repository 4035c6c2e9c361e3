import { TEXT } from '@weft/content/edits';
import { z } from 'zod';
import { explain, Refusal } from './refusal.ts';
import { documentPath } from './rest.ts';
import { FIRST_ROOT } from './roots.ts';
import { CURSOR, EDITOR, ROOT, tool } from './tool.ts';

interface Listed {
  readonly id: string;
  readonly title: string;
  readonly type: string;
  readonly locked: boolean;
  readonly updated_at: string;
}

const LIMIT = z.int().min(1).max(50).default(20).describe('The most documents to give');
const CONTENT_TYPES = { markdown: 'text/markdown', text: 'text/plain' };

export const listDocuments = tool({
  name: 'list_documents',
  title: 'List documents',
  description:
    'Lists the documents that you may read, latest change first, with their ids and titles. ' +
    'If `next_cursor` is not null, there are more. To find a document by its words, use search_documents.',
  input: z.strictObject({ limit: LIMIT, cursor: CURSOR }),
  annotations: { readOnlyHint: true },
  async run(query, rest) {
    const { data, next_cursor } = await rest.json<Listed[]>('GET', '/api/documents', { query });
    // Without the app's metadata, which may have 16 KiB for each.
    const documents = data.map(({ id, title, type, locked, updated_at }) => ({
      id,
      title,
      type,
      locked,
      updated_at,
    }));
    return { documents, next_cursor };
  },
});

export const searchDocuments = tool({
  name: 'search_documents',
  title: 'Search documents',
  description:
    'Finds documents by words in their title or content, best first, each with its id and a snippet. ' +
    'It matches words, not meanings, so use few. What was typed in the last seconds may not be found yet.',
  input: z.strictObject({
    query: TEXT.min(1)
      .max(1000)
      .describe('Words that must all be there. "Quotes" make a phrase, and -word excludes a word'),
    limit: LIMIT,
    cursor: CURSOR,
  }),
  annotations: { readOnlyHint: true },
  async run({ query: q, ...paging }, rest) {
    const { data, next_cursor } = await rest.json('GET', '/api/search', { query: { q, ...paging } });
    return { documents: data, next_cursor };
  },
});

/** The document exists by now, so the model must not simply call again. */
function createdWithoutContent(id: string, error: unknown): Refusal {
  const created = `The document ${JSON.stringify(id)} now exists`;
  const message =
    Refusal.from(error).code === 'VERSION_CONFLICT'
      ? `${created}, but it has content already, so yours was not written. Use read_document, then edit_document.`
      : `${created}, but writing its content failed. Do not create it again: use read_document, ` +
        `then add what is missing with edit_document. The cause: ${explain(error)}`;
  return new Refusal('CONFLICT', message);
}

export const createDocument = tool({
  name: 'create_document',
  title: 'Create a document',
  description:
    'Creates a document, with its first content if you give some, and gives its id. ' +
    'It never replaces a document: to change one that exists, use edit_document.',
  input: z.strictObject({
    id: z.string().optional().describe('A random one, if absent'),
    title: z.string().optional().describe('Shown in lists. The id, if absent'),
    content: TEXT.optional(),
    format: z
      .enum(['markdown', 'text'])
      .default('markdown')
      .describe('Of `content`. Markdown becomes rich text, and `text` stays plain, as for source code'),
    root: ROOT.describe(
      'The named part that gets the content. If absent, `default` for Markdown and `text` for text',
    ),
    editor: EDITOR,
  }),
  annotations: { readOnlyHint: false, destructiveHint: false, idempotentHint: false },
  async run({ content, format, root = FIRST_ROOT[format], editor, ...body }, rest) {
    const { id, title } = (await rest.json<Listed>('POST', '/api/documents', { body })).data;
    if (!content) return { id, title };
    // A new document is not always empty: the app's `load` may have had content for this id.
    const headers = { 'Content-Type': CONTENT_TYPES[format], 'If-None-Match': '*' };
    try {
      await rest.send('PUT', `${documentPath(id)}/content`, {
        query: { root, editor },
        body: content,
        headers,
      });
    } catch (error) {
      throw createdWithoutContent(id, error);
    }
    return { id, title, root };
  },
});
