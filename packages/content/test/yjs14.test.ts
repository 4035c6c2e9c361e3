import * as Y14 from '@y/y';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { rootShape } from '../src/shape.ts';
import { searchText } from '../src/text.ts';
import { checkTrueAuthors } from './support/authorship-suite.ts';
import { brief, History } from './support/history.ts';
import { expectRefusal, RUNS, remote } from './support/writes.ts';

/** A child is text, a node or `{ value }`; or one of those and its format, as a pair. */
const node = (name, attrs, ...children) => ({ isNode: true, name, attrs, children });

function fill(target, { attrs, children }): void {
  function add(part, put): void {
    const made = part?.isNode ? new Y14.Node(part.name) : part;
    put(made);
    if (part?.isNode) fill(made, part);
  }
  for (const [key, part] of Object.entries(attrs)) add(part, (made) => target.setAttr(key, made));
  for (const child of children) {
    const [part, format] = Array.isArray(child) ? child : [child];
    if (typeof part === 'string') target.insert(target.length, part, { ...format });
    else add(part.isNode ? part : part.value, (made) => target.insert(target.length, [made], { ...format }));
  }
}

function open(attrs, ...children) {
  const doc = new Y14.Doc();
  fill(doc.get('root'), { attrs, children });
  return { doc, root: remote(doc, 'root', Y14) };
}

/** All that Yjs 14 shows of a node, by the character, so that it does not matter how the text was typed. */
function shown(value) {
  if (!(value instanceof Y14.Node)) return value;
  const children = [...value.toDelta().children].flatMap(({ insert, format }) =>
    [...insert].map((each) => [typeof insert === 'string' ? each : { value: shown(each) }, { ...format }]),
  );
  const attrs = Object.entries(value.getAttrs()).map(([key, each]) => [key, shown(each)]);
  return { name: value.name, attrs: Object.fromEntries(attrs), children };
}

/** Both the open document and a new one show the same as the expected one. */
function expectSame({ doc }, expected): void {
  const fresh = new Y14.Doc();
  Y14.applyUpdate(fresh, Y14.encodeStateAsUpdate(doc));
  const wanted = shown(expected.doc.get('root'));
  expect([shown(doc.get('root')), shown(fresh.get('root'))]).toEqual([wanted, wanted]);
}

const article = (word = (same) => same, strong = 'bold') =>
  open(
    {},
    node('heading', { level: 2 }, word('The plan')),
    node(
      'paragraph',
      {},
      'We ',
      [word('ship'), { [strong]: {} }],
      node(strong === 'bold' ? 'hardBreak' : 'hard_break', {}),
      word('on Monday'),
    ),
    node('blockquote', {}, node('paragraph', {}, [word('notes'), { link: { href: '/n' } }])),
  );

test.each(['bold', 'strong'])('rich text of Yjs 14 is read in every format (%s)', (strong) => {
  const { root } = article(undefined, strong);
  expect(root.get('text')).toBe('The plan\nWe ship\non Monday\nnotes');
  expect(root.get('markdown')).toBe('## The plan\n\nWe **ship**\\\non Monday\n\n> [notes](/n)\n');
  expect(root.get('html')).toContain('<h2>The plan</h2><p>We <strong>ship</strong><br>on Monday</p>');
  expect(root.json().content[0]).toEqual({
    type: 'heading',
    attrs: { level: 2 },
    content: [{ type: 'text', text: 'The plan' }],
  });
});

test.each(['json', 'markdown'])('its words change in place by %s', (form) => {
  for (const word of ['plan', 'ship', 'Monday', 'notes']) {
    const opened = article();
    const blocks = opened.doc.get('root').toArray();
    expect(opened.root.put(opened.root.get(form), form)).toBe(0);
    expect(opened.root.change(word, 'marmot', form)).toBeLessThan(120);
    expectSame(
      opened,
      article((text) => text.replace(word, 'marmot')),
    );
    expect(
      opened.doc
        .get('root')
        .toArray()
        .every((block, at) => block === blocks[at]),
    ).toBe(true);
  }
});

test('other changes of its rich text are refused', () => {
  const { root } = article();
  expectRefusal(() => root.change('## ', '', 'markdown'), 'made with Yjs 14');
  expectRefusal(() => root.change('"level":2', '"level":3'), 'made with Yjs 14');
});

const card = (title, ...tags) =>
  node(null, {
    title: node(null, {}, title),
    tags: node(null, {}, ...tags.map((value) => ({ value }))),
    done: false,
  });

test('nested nodes with no name read as the text, list or map that they hold', () => {
  const { root } = open({
    cards: node(null, {}, card('Feed the marmot', 'zoo', 7)),
    note: node(null, { lang: 'en' }, 'Both parts'),
  });
  expect(root.json()).toEqual({
    cards: [{ title: 'Feed the marmot', tags: ['zoo', 7], done: false }],
    note: { attrs: { lang: 'en' }, children: 'Both parts' },
  });
  expect(root.get('text')).toBe('Feed the marmot\nzoo\nen\nBoth parts');
});

test('JSON changes them in place, and a new one is made of nodes like its neighbours', () => {
  const opened = open({ owner: 'Ada' }, card('Feed the marmot', 'zoo'), card('', 1n));
  const title = opened.doc.get('root').get(0).getAttr('title');
  const { children } = opened.root.json();
  children[0].title = 'Feed the lynx';
  children[1].title = 'Was empty';
  children.push({ title: 'New', tags: ['x'], done: false });
  opened.root.putJson({ attrs: { owner: 'Bo' }, children });
  expectSame(
    opened,
    open({ owner: 'Bo' }, card('Feed the lynx', 'zoo'), card('Was empty', 1n), card('New', 'x')),
  );
  expect(title.toString()).toBe('Feed the lynx');
});

test('text that has values in it takes plain text, and keeps them', () => {
  const opened = open({}, 'one ', { value: { id: 1n } }, ['two', { bold: true }]);
  opened.root.put('three', 'text');
  expect(opened.root.get('text')).toBe('three');
  expect(opened.doc.get('root').toArray()).toContainEqual({ id: 1n });
});

test('a search does not run text together with the block after it', () => {
  const { doc } = open({}, 'Intro', node('paragraph', {}, 'Body'));
  const onHub = new Y.Doc();
  Y.applyUpdate(onHub, Y14.encodeStateAsUpdate(doc));
  expect(searchText(rootShape(onHub, 'root'))).toBe('Intro\nBody');
});

test('named nodes that hold data are read and searched', () => {
  const { root } = open(
    {},
    node('poll', { question: node(null, {}, 'Lunch?') }, { value: 'soup' }, { value: 3 }),
  );
  expect(root.get('text')).toBe('soup\nLunch?');
  expect(root.json().content).toEqual([
    {
      type: 'poll',
      attrs: { question: 'Lunch?' },
      content: ['soup', 3].map((value) => ({ type: 'value', attrs: { value } })),
    },
  ]);
});

const plainValue = fc.constantFrom('value', 7, null, 2n ** 60n, { deep: [1n, undefined] }, Uint8Array.of(1));
const { parts } = fc.letrec((tie) => ({
  node: fc
    .tuple(fc.constantFrom(null, null, 'paragraph', 'box'), tie('parts'))
    .map(([name, rest]) => node(name, ...rest)),
  parts: fc
    .tuple(
      fc.dictionary(
        fc.constantFrom('a', 'b'),
        fc.oneof({ maxDepth: 2, depthIdentifier: 'node' }, plainValue, tie('node')),
      ),
      fc.array(
        fc.tuple(
          fc.oneof(
            { maxDepth: 2, depthIdentifier: 'node' },
            fc.constantFrom('alpha ', 'beta ', '😀 '),
            plainValue.map((value) => ({ value })),
            tie('node'),
            tie('node'),
          ),
          fc.constantFrom({}, {}, {}, {}, { bold: true }),
        ),
        { maxLength: 3 },
      ),
    )
    .map(([attrs, children]) => [attrs, ...children]),
}));

test('any document of Yjs 14 is restored over any other, and a second restore changes nothing', () => {
  const property = fc.property(parts, parts, fc.boolean(), (first, second, emptied) => {
    const opened = open(...first);
    const restore = opened.root.save();
    if (emptied) opened.doc.get('root').delete(0, opened.doc.get('root').length);
    Y14.applyUpdate(opened.doc, Y14.encodeStateAsUpdate(open(...second).doc));
    restore();
    expectSame(opened, open(...first));
    expect(restore()).toBe(0);
  });
  fc.assert(property, { ...RUNS, numRuns: RUNS.numRuns * 2 });
});

test('in any document of Yjs 14, a write changes only the word that differs', () => {
  let [written, refused] = [0, 0];
  const property = fc.property(parts, fc.constantFrom('json', 'json', 'markdown'), (content, form) => {
    const { doc, root } = open(...content);
    const isRichText = root.json()?.type === 'doc';
    fc.pre(form === 'json' ? root.json() !== null : isRichText && root.get(form) !== '');
    expect(root.put(root.get(form), form)).toBe(0);
    if (!root.get(form).includes('beta')) return;
    const describe = () =>
      JSON.stringify(shown(doc.get('root')), (_, each) => (typeof each === 'bigint' ? `${each}n` : each));
    const before = describe();
    try {
      root.change('beta', 'Zeta', form);
    } catch (error) {
      // Rich text takes changes of its own words, and not of the data that it holds.
      expect(error.kind).toBe('CONFLICT');
      refused++;
      return;
    }
    expect(describe()).toContain('"Z"');
    expect(describe().replace('"Z"', '"b"')).toBe(before);
    written++;
  });
  fc.assert(property, { ...RUNS, numRuns: RUNS.numRuns * 2 });
  expect(written).toBeGreaterThan(refused);
});

test('each character in rich text of Yjs 14 has its true author', async () => {
  const states = fc
    .constantFrom('bold', 'strong')
    .map((strong) => async () => Y14.encodeStateAsUpdate(article(undefined, strong).doc));
  await checkTrueAuthors(states, 'root');
});

/** Gives the function by which a user edits the root with Yjs 14. */
const editorOf = (history: History) => (user, change) => {
  const doc = new Y14.Doc();
  Y14.applyUpdate(doc, Y.encodeStateAsUpdate(history.doc));
  change(doc.get('root'));
  history.receive(user, Y14.encodeStateAsUpdate(doc));
};

test('data of Yjs 14 among blocks counts for who set it', () => {
  const history = new History('root');
  const edit = editorOf(history);
  edit('ada', (root) =>
    fill(root, node(null, {}, node('p', {}, 'One'), node('card', {}, node(null, { title: 'Two' })))),
  );
  const before = history.save();
  edit('bob', (root) => root.get(1).get(0).setAttr('title', 'Three'));
  expect(brief(history.checked(before).changes)).toEqual([
    ['keep', 'One', 'ada'],
    ['delete', '\nTwo', 'bob'],
    ['insert', '\nThree', 'bob'],
  ]);
});

test('the paths of a node of Yjs 14 with attributes and children lead through its JSON', () => {
  const history = new History('root');
  const edit = editorOf(history);
  edit('ada', (root) => fill(root, node(null, { note: node(null, { done: false }, 'Buy') })));
  const before = history.save();
  edit('bob', (root) => root.getAttr('note').insert(3, ' tea'));
  expect(history.authors()).toMatchObject([
    { path: ['note', 'attrs', 'done'], user: 'ada' },
    { path: ['note', 'children'], text: 'Buy', user: 'ada' },
    { path: ['note', 'children'], text: ' tea', user: 'bob' },
  ]);
  expect(history.changes(before)).toMatchObject([
    { op: 'insert', path: ['note', 'children'], before: 'Buy', after: 'Buy tea', user: 'bob' },
  ]);
});
