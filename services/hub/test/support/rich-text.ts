import { getSchema } from '@tiptap/core';
import { Image } from '@tiptap/extension-image';
import { TaskItem, TaskList } from '@tiptap/extension-list';
import { TableKit } from '@tiptap/extension-table';
import { StarterKit } from '@tiptap/starter-kit';
import { prosemirrorJSONToYXmlFragment, yXmlFragmentToProseMirrorRootNode } from '@tiptap/y-tiptap';
import fc from 'fast-check';
import * as Y from 'yjs';

export const schema = getSchema([
  StarterKit,
  Image,
  TableKit,
  TaskList,
  TaskItem.configure({ nested: true }),
]);

/** What Tiptap shows of a document. It leaves out whatever its schema forbids. */
export const shown = (doc) =>
  yXmlFragmentToProseMirrorRootNode(doc.getXmlFragment('default'), schema).toJSON();
export const complete = (json) => schema.nodeFromJSON(json).toJSON();

/** A document as Tiptap stores it. */
export function stored(json) {
  const doc = new Y.Doc();
  prosemirrorJSONToYXmlFragment(schema, json, doc.getXmlFragment('default'));
  return Y.encodeStateAsUpdate(doc);
}

const node = (type, content, attrs) =>
  fc.record({
    type: fc.constant(type),
    ...(content && { content }),
    ...(attrs && { attrs: fc.record(attrs) }),
  });
const some = (item, maxLength = 3) => fc.array(item, { minLength: 1, maxLength });
const word = fc.string({ unit: fc.constantFrom(...'ab1é😀*_`[]()<>&#|\\!.-~"'), minLength: 1, maxLength: 5 });
const words = some(word).map((list) => list.join(' '));
const marks = fc.oneof(
  fc.subarray(['bold', 'italic', 'strike']).map((types) => types.map((type) => ({ type }))),
  fc.constantFrom([{ type: 'code' }], [{ type: 'link', attrs: { href: 'https://example.test/a b?c=(d)' } }]),
);
// Markdown has no way to write some marks that touch, so plain words stand between them.
const inline = some(fc.tuple(words, marks)).map((spans) =>
  spans.flatMap(([text, marks], index) => [
    ...(index > 0 ? [{ type: 'text', text: ' and ' }] : []),
    { type: 'text', text, marks },
  ]),
);
const paragraph = node('paragraph', inline);
const row = (type) => node('tableRow', fc.tuple(...Array(2).fill(node(type, fc.tuple(paragraph)))));

const { block } = fc.letrec((tie) => {
  const body = fc
    .tuple(paragraph, fc.array(tie('block'), { maxLength: 1 }))
    .map(([first, rest]) => [first, ...rest]);
  return {
    block: fc.oneof(
      { maxDepth: 2 },
      paragraph,
      node('heading', inline, { level: fc.integer({ min: 1, max: 6 }) }),
      node(
        'codeBlock',
        some(words).map((lines) => [{ type: 'text', text: lines.join('\n') }]),
        { language: fc.constantFrom(null, 'js') },
      ),
      node('horizontalRule'),
      node('image', undefined, { src: fc.constant('/a.png'), alt: fc.constantFrom('An [image]', null) }),
      node('table', fc.tuple(row('tableHeader'), row('tableCell'))),
      node('blockquote', some(tie('block'), 2)),
      node('bulletList', some(node('listItem', body))),
      node('orderedList', some(node('listItem', body)), { start: fc.constantFrom(1, 7) }),
      node('taskList', some(node('taskItem', body, { checked: fc.boolean() }))),
    ),
  };
});

/** Documents that Markdown can hold. */
export const richText = node('doc', some(block, 4)).map(complete);
