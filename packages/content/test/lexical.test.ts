import fc from 'fast-check';
import { $getRoot } from 'lexical';
import MarkdownIt from 'markdown-it';
import { describe, expect, test } from 'vitest';
import * as Y from 'yjs';
import { restore } from '../src/restore.ts';
import { editorSuite, toolsFor } from './support/editor-suite.ts';
import * as nodes from './support/lexical.ts';
import { RUNS, textEdit } from './support/live.ts';
import { copyOf, storedText } from './support/stored.ts';

const { lexicalDriver, makeLexical, openLexical, paragraph, text } = nodes;

const SAMPLE_MARKDOWN = `# Launch plan

We ship **today** with [the *guide*](https://example.com/), says @Al

Coloured words\\
signed\tcommented

- first

  3. inner
  4. most
- second

- [x] packed
- [ ] posted

> Quoted
>
> twice

\`\`\`js
const answer
\treturn
\`\`\`

---

| Name | Role |
| - | :-: |
| Grace | |

Careful

there

Look ![A picture](/a.png) E=mc^2 [example](https://example.org/)
`;

for (const version of [1, 2] as const) {
  const driver = lexicalDriver(version);
  const { get, opens, put, putOrRefuse } = toolsFor(driver);
  const make = (...blocks) => makeLexical(version, ...blocks);
  const stored = (doc) => storedText(doc, driver.root);

  async function opened(doc, registered = undefined) {
    const editor = openLexical(version, registered);
    await editor.receive(doc);
    return editor;
  }

  /** An editor that was open during the write ends up as one that opens the result, and neither changes it. */
  async function follows(editor, after) {
    await editor.receive(after);
    expect(editor.state()).toEqual((await opened(after)).state());
    await editor.writeBack();
    expect(stored(editor.doc)).toBe(stored(after));
  }

  async function written(doc, markdown) {
    const after = put(doc, markdown);
    await follows(await opened(doc), after);
    return after;
  }

  editorSuite(driver);

  describe(`Lexical's own cases, with version ${version}`, () => {
    test('the text has a line for each block, with mentions and equations', async () => {
      expect((await driver.sample().then((doc) => get(doc, 'text'))).split(/\n+/)).toEqual([
        ...['Launch plan', 'We ship today with the guide, says @Al', 'Coloured words', 'signed\tcommented'],
        ...['first', 'inner', 'most', 'second', 'packed', 'posted', 'Quoted', 'twice', 'const answer'],
        ...['\treturn', 'Name', 'Role', 'Grace', 'Careful', 'there', 'Look  E=mc^2 example'],
      ]);
    });

    test('the Markdown has formats, links, nested and check lists, quotes, code, tables and images', async () => {
      const html = (markdown) => new MarkdownIt().render(markdown);
      expect(html(get(await driver.sample()))).toBe(html(SAMPLE_MARKDOWN));
    });

    test('Markdown gives the nodes that the editor itself would make', async () => {
      const { heading, list, item, done, quote, lineBreak } = nodes;
      const doc = await make(heading(1)('Old'), list('bullet')(item('old')), quote('old'));
      const after = await written(doc, '## A *b*\n\n2. c\n3. d\n   - [x] e\n4. f\n\n> g\\\n> h');
      const own = await make(
        heading(2)('A ', text('b', 2)),
        list('number', 2)(item('c'), item('d'), item(list('check')(done('e'))), item('f')),
        quote('g', lineBreak, 'h'),
      );
      expect((await opened(after)).state()).toEqual((await opened(own)).state());
    });

    test('every kind of node that the document has can be added', async () => {
      const doc = await driver.sample();
      const added =
        '### One\n\n> two\n\n```py\nthree\n\tfour\n```\n\n---\n\n| a | b |\n| -: | - |\n| c | [d](/e "F") |\n';
      expect(get(await written(doc, `${get(doc)}\n${added}`))).toBe(`${get(doc)}\n${added}`);
    });

    test('an app that registered no nodes gets paragraphs, formats and line breaks', async () => {
      const markdown = 'One **two** `three`\\\n~~four~~\n\n*Five*\n';
      const after = put(await make(paragraph('Plain')), markdown);
      const editor = await opened(after, []);
      await editor.writeBack();
      expect([get(editor.doc), editor.text().trim()]).toEqual([markdown, 'One two three\nfour\n\nFive']);
    });

    test.each([
      ['# Title', 'heading'],
      ['- item', 'list'],
      ['> quote', 'quote'],
      ['[link](/a)', 'link'],
      ['```\ncode\n```', 'code'],
      ['---', 'horizontalrule'],
      ['| a |\n| - |', 'table'],
      ['![image](/a.png)', 'image'],
    ])('%j is refused while the document has no such node', async (markdown, type) => {
      const doc = await make(paragraph('Plain'));
      expect(() => put(doc, `Plain\n\n${markdown}`)).toThrow(new RegExp(`Lexical document.* no "${type}`));
    });

    test.each(['- a\n\n  > b', '> - a', '> # a'])(
      '%j is refused, as Lexical does not nest these',
      async (markdown) => {
        const doc = await driver.sample();
        expect(() => put(doc, markdown)).toThrow(/cannot hold/);
      },
    );

    test('deleting all the words of a text node removes it, and joins its neighbours', async () => {
      const after = await written(await make(paragraph('one ', text('two', 1), ' three')), 'one  three');
      expect(stored(after)).toBe(stored(await make(paragraph('one  three'))));
    });

    test('a mention that is broken up becomes text, and a restore brings it back', async () => {
      const doc = await make(paragraph('says ', nodes.mention('@Ada')));
      const [editor, after] = [await opened(doc), put(doc, 'saysAda')];
      await follows(editor, after);
      after.transact(() => restore(after, copyOf(doc)));
      await follows(editor, after);
      expect(stored(editor.doc)).toBe(stored(doc));
    });

    test('words go into an empty paragraph, item and cell', async () => {
      const { list, item, table, row, cell } = nodes;
      const doc = await make(list('bullet')(item()), table(row(cell(paragraph()), cell(paragraph('b')))));
      expect(get(await written(doc, '- item\n\n| a | b |\n| - | - |'), 'text')).toBe('item\na\nb');
      expect((await opens(await written(await make(paragraph()), 'Hello'))).trim()).toBe('Hello');
    });

    test('an empty body leaves the one paragraph that Lexical needs', async () => {
      const doc = await make(nodes.heading(2)('Title'), paragraph('Words'));
      expect(stored(await written(doc, ''))).toBe(stored(await make(paragraph())));
    });

    test('a paragraph that gains a format keeps its mention, colour, comment, state and alignment', async () => {
      const { centred, mention, comment, signed } = nodes;
      const red = (words, format = 0) => text(words, format, 'color: red;');
      const rest = [mention('@Ada'), comment(' noted '), signed('signed')];
      const doc = await make(centred(red('very red '), ...rest));
      const after = await written(doc, get(doc).replace('red', '**red**'));
      expect(stored(after)).toBe(stored(await make(centred(red('very '), red('red', 1), red(' '), ...rest))));
    });

    test('a new column gets a width, and an image takes another text', async () => {
      const doc = await driver.sample();
      const markdown = get(doc)
        .replace(/^\|.*/gm, (row) => `${row} - |`)
        .replace('A picture', 'A photo');
      const { children } = (await opened(await written(doc, markdown))).state();
      expect(children.find(({ __type }) => __type === 'table').__colWidths).toEqual([90, 120, 120]);
      expect(children.at(-1).children[1].__altText).toBe('A photo');
    });

    test('typing that a write has not seen stays in its own item', async () => {
      const doc = await make(
        nodes.list('bullet')(...['one', 'two', 'three'].map((words) => nodes.item(words))),
      );
      const editor = await opened(doc);
      await editor.edit(() => $getRoot().getAllTextNodes()[1].setTextContent('two typed'));
      await editor.receive(put(doc, 'Intro\n\n- new\n- one\n- two\n- three!'));
      expect(get(editor.doc)).toBe('Intro\n\n- new\n- one\n- two typed\n- three!\n');
    });

    test(
      `an editor that is open follows random writes, and a restore (seed ${RUNS.seed})`,
      async () => {
        let count = 0;
        const property = fc.asyncProperty(
          driver.documents,
          textEdit,
          fc.context(),
          async (makeDoc, edit, context) => {
            const doc = await makeDoc();
            context.log(JSON.stringify([get(doc), edit(get(doc))]));
            const after = putOrRefuse(doc, edit(get(doc)));
            if (after === 'refused') return;
            count++;
            const editor = await opened(doc);
            await follows(editor, after);
            // Yjs tidies formats on each client, and the hub gets that back.
            Y.applyUpdate(after, Y.encodeStateAsUpdate(editor.doc));
            after.transact(() => restore(after, copyOf(doc)));
            expect(stored(after)).toBe(stored(doc));
            await follows(editor, after);
          },
        );
        await fc.assert(property, RUNS);
        expect(count).toBeGreaterThan(RUNS.numRuns / 5);
      },
      120_000 + RUNS.numRuns * 500,
    );
  });
}

test('version 2 is known under another root name by its own properties', async () => {
  const doc = await makeLexical(2, paragraph('One ', text('two', 1)));
  const other = new Y.Doc();
  other.getXmlFragment('body').push(
    copyOf(doc)
      .getXmlFragment('root-v2')
      .toArray()
      .map((node) => node.clone()),
  );
  expect(toolsFor({ ...lexicalDriver(2), root: 'body' }).get(other)).toBe('One **two**\n');
});
