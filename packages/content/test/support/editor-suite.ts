import fc from 'fast-check';
import MarkdownIt from 'markdown-it';
import { describe, expect, test } from 'vitest';
import * as Y from 'yjs';
import { read } from '../../src/read.ts';
import { restore } from '../../src/restore.ts';
import { replace } from '../../src/write.ts';
import { authorshipSuite } from './authorship-suite.ts';
import type { Driver } from './driver.ts';
import { ALL_MARKDOWN, NEW_WORDS, randomMarkdown } from './random-markdown.ts';
import { copyOf, storedParts, storedRuns, storedText } from './stored.ts';

// The rule for every write: the document's own editor opens the result and changes nothing, or the write is refused.

const RUNS = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 25) };
const NEW_WORD = 'XXQXX';

const reference = new MarkdownIt();
const WORD = /\p{L}+/gu;
const wordsOf = (text: string): string[] => text.match(WORD) ?? [];
const newWordsOf = (text: string) => wordsOf(text).filter((word) => NEW_WORDS.includes(word));
const wordsOfHtml = (html: string) =>
  wordsOf(
    html
      .replace(/<\/?(a|b|i|s|u|em|strong|code|span|mark|del|sub|sup)\b[^>]*>/g, '')
      .replace(/<[^>]*>|&#?\w+;/g, ' '),
  );
/** Without the box of a task, which some editors can keep only as text. */
const wordsOfMarkdown = (markdown: string) => wordsOfHtml(reference.render(markdown).replaceAll('[x]', ''));

function blocksOf(markdown: string): string[] {
  const lines = markdown.split('\n');
  return reference
    .parse(markdown, {})
    .filter(({ level, map }) => level === 0 && map)
    .map(({ map }) =>
      lines
        .slice(...map)
        .join('\n')
        .replace(/\n+$/, ''),
    );
}

const isList = (block = '') => /^([-*+]|\d+[.)])(\s|$)/.test(block);
const touchingLists = (blocks: string[]) =>
  blocks.flatMap((block, at) => (isList(block) && isList(blocks[at + 1]) ? [block + blocks[at + 1]] : []));

/** The items of `all` that are left once each of `taken` has been taken out. */
function without(all: string[], taken: string[]): string[] {
  const counts = new Map<string, number>();
  for (const item of taken) counts.set(item, (counts.get(item) ?? 0) + 1);
  return all.filter((item) => counts.set(item, (counts.get(item) ?? 0) - 1).get(item) < 0);
}

/** The writes and checks of the suite, for an editor's own tests too. No function changes the document that it is given. */
export function toolsFor(driver: Driver) {
  const { root } = driver;
  const get = (doc: Y.Doc, form = 'markdown'): string => read(copyOf(doc), root, form);

  /** The text that the editor shows. Fails if the editor changes the document. */
  async function opens(doc: Y.Doc): Promise<string> {
    const copy = copyOf(doc);
    const { text } = await driver.open(copy);
    expect(storedText(copy, root), 'the editor changed the document').toBe(storedText(doc, root));
    return text;
  }

  /** The document after the write. Throws if the write is refused. */
  function put(doc: Y.Doc, text: string, form = 'markdown', editor = undefined): Y.Doc {
    const copy = copyOf(doc);
    copy.transact(() => replace(copy, { root, form, text, maxNesting: 100, editor }));
    return copy;
  }

  function putOrRefuse(doc: Y.Doc, text: string, form = 'markdown'): Y.Doc | 'refused' {
    try {
      return put(doc, text, form);
    } catch (error) {
      if (error.kind !== 'CONFLICT') throw error;
      return 'refused';
    }
  }

  return { get, opens, put, putOrRefuse };
}

type Outcome = 'written' | 'refused' | 'does-not-apply';

/** Each makes one kind of write, and checks that it took effect, kept the rest, and suits the editor. */
function writesFor(driver: Driver) {
  const { root, derived = [] } = driver;
  const { get, opens, put, putOrRefuse } = toolsFor(driver);

  async function unchanged(doc: Y.Doc, form: string): Promise<Outcome> {
    const after = (form === 'json' ? putOrRefuse : put)(doc, get(doc, form), form);
    if (after === 'refused') return after;
    expect(storedText(after, root)).toBe(storedText(doc, root));
    expect(Y.encodeStateVector(after)).toEqual(Y.encodeStateVector(doc));
    return 'written';
  }

  /** Changes one of the words that lie in a run of text, and nowhere else such as in a URL or a mention. */
  async function word(doc: Y.Doc, form: string, pick: number): Promise<Outcome> {
    const [text, shown] = [get(doc, form), await opens(doc)];
    const lists = [text, shown, storedRuns(doc, root).join(' ')].map(wordsOf);
    const isPlain = (each) =>
      new Set(lists.map((list) => list.filter((other) => other === each).length)).size === 1;
    const places = [...text.matchAll(WORD)].filter(([each]) => each.length > 2 && isPlain(each));
    if (places.length === 0) return 'does-not-apply';
    const { 0: old, index } = places[pick % places.length];
    const wanted = text.slice(0, index) + NEW_WORD + text.slice(index + old.length);
    const after = (form === 'json' ? putOrRefuse : put)(doc, wanted, form);
    if (after === 'refused') return after;
    const comparable = (body) =>
      form === 'json' ? JSON.parse(body, (key, value) => (derived.includes(key) ? undefined : value)) : body;
    expect(comparable(get(after, form))).toEqual(comparable(wanted));
    expect(storedText(after, root, derived).replace(NEW_WORD, old)).toBe(storedText(doc, root, derived));
    const now = await opens(after);
    expect(now).toContain(NEW_WORD);
    expect(now.replace(NEW_WORD, old)).toBe(shown);
    return 'written';
  }

  async function rearrange(
    doc: Y.Doc,
    how: 'insert' | 'remove' | 'move',
    from: number,
    to: number,
  ): Promise<Outcome> {
    const blocks = blocksOf(get(doc));
    if (how !== 'insert' && blocks.length < 2) return 'does-not-apply';
    const touching = touchingLists(blocks);
    const taken = how === 'insert' ? [NEW_WORD] : blocks.splice(from % blocks.length, 1);
    if (how !== 'remove') blocks.splice(to % (blocks.length + 1), 0, ...taken);
    const wanted = blocks.join('\n\n');
    // Two lists that come to touch are one list, which is another kind of change.
    if (without(touchingLists(blocks), touching).length > 0) return 'does-not-apply';
    const after = putOrRefuse(doc, wanted);
    if (after === 'refused') return after;
    // Some editors have nothing to keep two lists apart.
    const meaning = touching.length > 0 ? wordsOfMarkdown : (text) => reference.render(text);
    expect(meaning(get(after))).toEqual(meaning(wanted));
    expect((await opens(after)).includes(NEW_WORD)).toBe(how === 'insert');
    const [old, next] = [storedParts(doc, root, derived), storedParts(after, root, derived)];
    const matters = (part) => !driver.isScaffolding?.(part);
    if (how === 'remove') expect(without(next, old).filter(matters), 'the other blocks changed').toEqual([]);
    else expect(without(old, next).filter(matters), 'these were lost').toEqual([]);
    return 'written';
  }

  async function markdown(doc: Y.Doc, wanted: string): Promise<Outcome> {
    if (wordsOfMarkdown(wanted).length === 0) return 'does-not-apply';
    const after = putOrRefuse(doc, wanted);
    if (after === 'refused') return after;
    await holds(after, wanted);
    return 'written';
  }

  async function holds(doc: Y.Doc, wanted: string): Promise<void> {
    expect(newWordsOf(await opens(doc))).toEqual(newWordsOf(wanted));
    expect(wordsOfMarkdown(get(doc))).toEqual(wordsOfMarkdown(wanted));
    expect(storedText(put(doc, wanted), root), 'the same write again changed it').toBe(storedText(doc, root));
  }

  /** Goes back from `later` to `doc`, as a version does. */
  async function restored(doc: Y.Doc, later: Y.Doc): Promise<Outcome> {
    const after = copyOf(later);
    after.transact(() => restore(after, copyOf(doc)));
    expect(storedText(after, root)).toBe(storedText(doc, root));
    expect(await opens(after)).toBe(await opens(doc));
    return 'written';
  }

  return { unchanged, word, rearrange, markdown, holds, restored };
}

/** Ways to change one line of Markdown, which reach inside lists, quotes and tables. */
const LINE_EDITS = {
  remove: () => [],
  repeat: (line) => [line, line],
  indent: (line) => [`  ${line}`],
  outdent: (line) => [line.replace(/^( +|> ?|[-*] |\d+\. |#+ )/, '')],
  heading: (line) => [`## ${line}`],
  quote: (line) => [`> ${line}`],
  item: (line) => [`- ${line}`],
  check: (line) => [line.replace(/^(\s*[-*] )(\[ \] )?/, '$1[x] ')],
  bold: (line) => [line.replace(/(?<=^| )\p{L}{3,}(?= |$)/u, '**$&**')],
  code: (line) => [line.replace(/(?<=^| |\*)\p{L}{3,}(?= |\*|$)/u, '`$&`')],
  link: (line) => [line.replace(/(?<=^| )\p{L}{3,}(?= |$)/u, '[$&](https://example.com/new)')],
  split: (line) => [line.replace(/(?<=\p{L}) (?=\p{L})/u, '\n\n')],
};

export function editorSuite(driver: Driver): void {
  authorshipSuite(driver);
  const { get, opens, put } = toolsFor(driver);
  const writes = writesFor(driver);
  const structural = { any: ['written'], 'any-or-409': ['written', 'refused'], words: ['refused'] }[
    driver.writes
  ];

  describe(driver.name, () => {
    test('its text and its HTML have the words that the editor shows, in order and apart', async () => {
      const doc = await driver.sample();
      const shown = wordsOf(await opens(doc));
      expect(shown.length).toBeGreaterThan(5);
      // Ours may have more, such as a caption.
      const among = (words) => words.reduce((rest, word) => (word === rest[0] ? rest.slice(1) : rest), shown);
      expect(among(wordsOf(get(doc, 'text'))), 'missing from the text').toEqual([]);
      expect(among(wordsOfHtml(get(doc, 'html'))), 'missing from the HTML').toEqual([]);
      expect(among(wordsOfMarkdown(get(doc))), 'missing from the Markdown').toEqual([]);
    });

    const tags = driver.writes === 'words' ? [/<p>[\s\S]*<p>/] : [/<h\d/, /<strong>/, /<a href/, /<li/];
    test('its HTML and its Markdown have its structure', async () => {
      const doc = await driver.sample();
      for (const tag of tags) {
        expect(get(doc, 'html')).toMatch(tag);
        expect(reference.render(get(doc))).toMatch(tag);
      }
    });

    test.each(['markdown', 'json'])('writing back its %s changes nothing', async (form) => {
      expect(await writes.unchanged(await driver.sample(), form)).toBe('written');
    });

    test.each([0, 3, 7, 1000])('word %i changes in place, and nothing else does', async (pick) => {
      const doc = await driver.sample();
      expect(await writes.word(doc, 'markdown', pick)).toBe('written');
      expect(['written', 'refused']).toContain(await writes.word(doc, 'json', pick));
    });

    test.each(['insert', 'remove', 'move'] as const)(
      `to %s a block is ${structural.join(' or ')}`,
      async (how) => {
        expect(structural).toContain(await writes.rearrange(await driver.sample(), how, 0, 1));
      },
    );

    test(`Markdown with every kind of block is ${structural.join(' or ')}`, async () => {
      expect(structural).toContain(await writes.markdown(await driver.sample(), ALL_MARKDOWN));
    });

    test('a version is restored, over another document and over an emptied one', async () => {
      const doc = await driver.sample();
      const [other] = fc.sample(driver.documents, { seed: 1, numRuns: 1 });
      await writes.restored(doc, await other());
      await writes.restored(doc, new Y.Doc());
    });

    if (driver.seed) {
      test('an empty root is seeded with any Markdown', async () => {
        const seeds = async (wanted) =>
          writes.holds(put(new Y.Doc(), wanted, 'markdown', driver.seed), wanted);
        await seeds(ALL_MARKDOWN);
        await fc.assert(fc.asyncProperty(randomMarkdown, seeds), {
          ...RUNS,
          numRuns: Math.ceil(RUNS.numRuns / 3),
        });
      });
    }

    test(
      `random writes to random documents suit the editor, or are refused (seed ${RUNS.seed})`,
      async () => {
        const place = fc.nat(1000);
        const form = fc.constantFrom('markdown', 'json');
        const kinds = {
          unchanged: [fc.tuple(form), writes.unchanged],
          word: [fc.tuple(form, place), writes.word],
          rearrange: [fc.tuple(fc.constantFrom('insert', 'remove', 'move'), place, place), writes.rearrange],
          replace: [fc.tuple(randomMarkdown), writes.markdown],
          add: [
            fc.tuple(randomMarkdown, place),
            (doc, added, at) => {
              const blocks = blocksOf(get(doc));
              return writes.markdown(doc, blocks.toSpliced(at % (blocks.length + 1), 0, added).join('\n\n'));
            },
          ],
          line: [
            fc.tuple(fc.constantFrom(...Object.keys(LINE_EDITS)), place),
            (doc, edit, pick) => {
              const lines = get(doc).split('\n');
              const filled = [...lines.keys()].filter((at) => lines[at]);
              const at = filled[pick % filled.length] ?? 0;
              return writes.markdown(doc, lines.toSpliced(at, 1, ...LINE_EDITS[edit](lines[at])).join('\n'));
            },
          ],
          restore: [fc.tuple(driver.documents), async (doc, later) => writes.restored(doc, await later())],
        };
        const write = fc.oneof(
          ...Object.entries(kinds).map(([kind, [input]]) => fc.tuple(fc.constant(kind), input)),
        );
        const outcomes: Outcome[] = [];
        const property = fc.asyncProperty(
          driver.documents,
          fc.array(write, { minLength: 1, maxLength: 3 }),
          fc.context(),
          async (make, list, context) => {
            const doc = await make();
            context.log(get(doc));
            for (const [kind, input] of list) outcomes.push(await kinds[kind][1](doc, ...input));
          },
        );
        await fc.assert(property, RUNS);
        const count = (outcome) => outcomes.filter((each) => each === outcome).length;
        expect(count('written')).toBeGreaterThan(driver.writes === 'any' ? 4 * count('refused') : 0);
      },
      120_000 + RUNS.numRuns * 500,
    );
  });
}
