import type { Schema } from './prosemirror/schema.ts';

const CELL = { attrs: { colspan: 1, rowspan: 1, colwidth: null, align: null } };

/** StarterKit, with images, tables and nested tasks. Its names are the vocabulary's own. */
export const tiptap: Schema = {
  name: 'tiptap',
  title: 'a Tiptap document',
  types: {
    paragraph: {},
    heading: { attrs: { level: 1 } },
    blockquote: {},
    codeBlock: { attrs: { language: null } },
    horizontalRule: {},
    hardBreak: {},
    image: { attrs: { src: null, alt: null, title: null, href: null } },
    bulletList: {},
    orderedList: { attrs: { start: 1, type: null } },
    listItem: {},
    taskList: {},
    taskItem: { attrs: { checked: false } },
    table: {},
    tableRow: {},
    tableHeader: CELL,
    tableCell: CELL,
    bold: {},
    italic: {},
    strike: {},
    code: {},
    link: { attrs: { href: null, target: null, rel: null, class: null, title: null } },
  },
  claims: (usage) => usage.has('link.rel') || usage.images === 'block',
  images: 'block',
};
