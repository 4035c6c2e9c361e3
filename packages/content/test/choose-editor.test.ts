import { describe, expect, test } from 'vitest';
import * as Y from 'yjs';
import { read } from '../src/read.ts';
import { replace } from '../src/write.ts';
import { node, paragraph, text } from './support/prosemirror-documents.ts';

/** A root, with the writes that a backend can make to it. */
function rootNamed(root) {
  const doc = new Y.Doc();
  const put = (form, body, editor) => replace(doc, { root, form, text: body, maxNesting: 100, editor });
  return {
    markdown: (body, editor = undefined) => put('markdown', body, editor),
    json: (blocks, editor = undefined) => put('json', JSON.stringify(node('doc', null, ...blocks)), editor),
    get: (form = 'json') => read(doc, root, form),
  };
}

function seeded(name, markdown, editor) {
  const root = rootNamed(name);
  root.markdown(markdown, editor);
  return root;
}

function expectRefusal(root, write, words) {
  const before = root.get();
  expect(write).toThrow(
    expect.objectContaining({ kind: 'CONFLICT', message: expect.stringContaining(words) }),
  );
  expect(root.get()).toBe(before);
}

const ITALIC = { tiptap: '"italic"', prosemirror: '"em"', milkdown: '"emphasis"' };
const EDITORS = Object.keys(ITALIC);

describe('an empty root', () => {
  test.each(['default', 'prosemirror'])(
    'named %s is seeded for Tiptap, unless an editor is named',
    (name) => {
      expect(seeded(name, '*a*', undefined).get()).toContain(ITALIC.tiptap);
      for (const editor of EDITORS) expect(seeded(name, '*a*', editor).get()).toContain(ITALIC[editor]);
    },
  );

  test('with the name that Lexical uses is seeded only for a named editor', () => {
    const root = rootNamed('root-v2');
    expectRefusal(root, () => root.markdown('a'), 'editor=');
    expect(seeded('root-v2', '*a*', 'tiptap').get()).toContain(ITALIC.tiptap);
  });
});

describe.each(EDITORS)('a root that shows it belongs to %s', (editor) => {
  test.each(['**a**', '- a', '---', 'a\\\nb'])(
    'by %j gets that editor’s names, whatever it is called',
    (sign) => {
      for (const name of ['default', 'prosemirror']) {
        const root = seeded(name, sign, editor);
        root.markdown(`${sign}\n\n*b*`);
        expect(root.get()).toContain(ITALIC[editor]);
      }
    },
  );

  test('refuses another editor’s name', () => {
    const root = seeded('default', '**a**', editor);
    for (const other of [...EDITORS, 'blocknote'].filter((each) => each !== editor)) {
      expectRefusal(root, () => root.markdown('**b**', other), `cannot be written with editor=${other}`);
      expectRefusal(root, () => root.json([paragraph('b')], other), `cannot be written with editor=${other}`);
    }
  });
});

describe('a root of only paragraphs and headings', () => {
  test('is taken for Tiptap’s', () => {
    const root = seeded('default', '# Plan\n\nWords', 'prosemirror');
    root.markdown('# Plan\n\n*Words*');
    expect(root.get()).toContain(ITALIC.tiptap);
  });

  test('named "prosemirror" takes what all editors store alike', () => {
    const root = seeded('prosemirror', '# Plan\n\nWords', 'prosemirror');
    root.markdown('# Aim\n\nOther words\n\n> A quote\n\n## More');
    expect(root.get('markdown')).toBe('# Aim\n\nOther words\n\n> A quote\n\n## More\n');
  });

  test.each(['*a*', '~~a~~', '- a', '[a](/b)', '![a](/b)', 'a ![b](/c)', '| a |\n| - |', '```\na\n```'])(
    'named "prosemirror" asks for editor= before it takes %j',
    (added) => {
      const root = seeded('prosemirror', 'Words', 'prosemirror');
      const choices = 'Pass editor=prosemirror or editor=milkdown or editor=tiptap.';
      expectRefusal(root, () => root.markdown(`Words\n\n${added}`), choices);
    },
  );

  test.each(EDITORS)('is written for editor=%s', (editor) => {
    const root = seeded('prosemirror', 'Words', 'prosemirror');
    root.markdown('*Words*', editor);
    expect(root.get()).toContain(ITALIC[editor]);
  });

  test('with Milkdown’s heading ids is Milkdown’s under Milkdown’s name, and in doubt under another', () => {
    const [own, other] = ['prosemirror', 'default'].map((name) => seeded(name, '# Plan', 'milkdown'));
    own.markdown('# *Plan*');
    expect(own.get()).toContain(ITALIC.milkdown);
    expectRefusal(other, () => other.markdown('# *Plan*'), 'Pass editor=');
  });
});

test('a schema with a mix of names is read, and takes only changes of words', () => {
  const root = rootNamed('default');
  const list = node('bulletList', null, node('listItem', null, paragraph(text('Old', 'strong'))));
  root.json([list]);
  root.markdown('- **New**');
  expect(root.get('markdown')).toBe('- **New**\n');
  expectRefusal(root, () => root.markdown('- **New** *word*'), 'a schema that Weft does not know');
});

describe('ProseMirror JSON', () => {
  const item = (...blocks) => node('bullet_list', null, node('list_item', null, ...blocks));

  test.each([
    ['prosemirror', paragraph(text('a', 'bold')), '"bold": its name for that is "strong"'],
    ['prosemirror', paragraph(text('a', 'strike')), 'cannot hold "strike".'],
    ['prosemirror', node('image', { src: '/a' }), '"image" directly inside "doc"'],
    ['prosemirror', paragraph(node('image')), 'without the attribute "src"'],
    ['prosemirror', node('blockquote', null, text('a')), '"text" directly inside "blockquote"'],
    ['prosemirror', node('code_block', null, text('a', 'em')), '"em" directly inside "code_block"'],
    ['prosemirror', node('bullet_list'), 'an empty "bullet_list"'],
    ['prosemirror', item(node('horizontal_rule')), 'does not start with a paragraph'],
    ['milkdown', paragraph(text('a', 'em')), 'its name for that is "emphasis"'],
    ['milkdown', item(paragraph('a')), 'without the attribute "spread"'],
    ['tiptap', item(paragraph('a')), 'its name for that is "bulletList"'],
  ])('is refused if %s would not keep %j', (editor, block, words) => {
    for (const [root, named] of [
      [seeded('default', '**a**', editor), undefined],
      [rootNamed('default'), editor],
    ]) {
      expectRefusal(root, () => root.json([block], named), words);
    }
  });

  test('may have an app’s own nodes, inline images for Tiptap, and whatever the root already has', () => {
    const headed = (words) =>
      node('bulletList', null, node('listItem', null, node('heading', null, text(words))));
    const root = rootNamed('default');
    root.json([headed('a')]);
    const blocks = [
      headed('b'),
      node('gadget', null, text('c', 'glow')),
      paragraph(node('image', { src: '/a' })),
    ];
    root.json(blocks);
    expect(JSON.parse(root.get()).content).toEqual(blocks);
  });

  test('tells the editor of a root that did not show it yet', () => {
    const root = seeded('default', 'Words', undefined);
    root.json([paragraph(text('Words', 'strong'))]);
    root.markdown('**Words** *too*');
    expect(root.get()).toContain(ITALIC.prosemirror);
  });
});
