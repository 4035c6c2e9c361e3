import { $createCodeHighlightNode, $createCodeNode, CodeHighlightNode, CodeNode } from '@lexical/code';
import { createHeadlessEditor } from '@lexical/headless';
import { $createAutoLinkNode, $createLinkNode, AutoLinkNode, LinkNode } from '@lexical/link';
import { $createListItemNode, $createListNode, ListItemNode, ListNode, registerList } from '@lexical/list';
import { $createHeadingNode, $createQuoteNode, HeadingNode, QuoteNode } from '@lexical/rich-text';
import {
  $createTableCellNode,
  $createTableNode,
  $createTableRowNode,
  registerTablePlugin,
  TableCellNode,
  TableNode,
  TableRowNode,
} from '@lexical/table';
import * as bindings from '@lexical/yjs';
import fc from 'fast-check';
import {
  $createLineBreakNode,
  $createParagraphNode,
  $createTabNode,
  $createTextNode,
  $getRoot,
  $isElementNode,
  $setState,
  createState,
  DecoratorNode,
  ElementNode,
  TextNode,
} from 'lexical';
import { Awareness } from 'y-protocols/awareness';
import * as Y from 'yjs';
import type { Driver } from './driver.ts';

// Lexical has no node for these. They have the names and properties that apps usually give them.

class MentionNode extends TextNode {
  $config() {
    return this.config('mention', { extends: TextNode });
  }
}

class CommentNode extends ElementNode {
  __ids = [];
  $config() {
    return this.config('mark', { extends: ElementNode });
  }
  isInline() {
    return true;
  }
}

class CalloutNode extends ElementNode {
  $config() {
    return this.config('callout', { extends: ElementNode });
  }
  isShadowRoot() {
    return true;
  }
}

function decorator(type, inline, defaults = {}) {
  return class extends DecoratorNode {
    constructor(key = undefined) {
      super(key);
      Object.assign(this, defaults);
    }
    $config() {
      return this.config(type, { extends: DecoratorNode });
    }
    afterCloneFrom(previous) {
      super.afterCloneFrom(previous);
      for (const name of Object.keys(defaults)) this[name] = previous[name];
    }
    isInline() {
      return inline;
    }
    getTextContent() {
      return this.__equation ?? '';
    }
  };
}
CommentNode.prototype.afterCloneFrom = function (previous) {
  ElementNode.prototype.afterCloneFrom.call(this, previous);
  this.__ids = previous.__ids;
};

const ImageNode = decorator('image', true, { __src: '', __altText: '' });
const EquationNode = decorator('equation', true, { __equation: '' });
const RuleNode = decorator('horizontalrule', false);
const VideoNode = decorator('youtube', false, { __id: '' });
const NODES = [
  ...[HeadingNode, QuoteNode, ListNode, ListItemNode, LinkNode, AutoLinkNode, CodeNode, CodeHighlightNode],
  ...[TableNode, TableRowNode, TableCellNode],
  ...[MentionNode, CommentNode, CalloutNode, ImageNode, EquationNode, RuleNode, VideoNode],
];
const author = createState('author', { parse: (value) => String(value ?? '') });

// A document is described by functions that make its nodes, because a node can only be made inside an update.
const fill = (element, children) =>
  element.append(...children.map((make) => (typeof make === 'string' ? text(make) : make)()));
const holding =
  (make) =>
  (...children) =>
  () =>
    fill(make(), children);

export const text =
  (words, format = 0, style = '') =>
  () =>
    $createTextNode(words).setFormat(format).setStyle(style);
export const signed = (words) => () => $setState($createTextNode(words), author, 'ada');
export const mention = (name) => () => new MentionNode(name).setMode('segmented');
export const lineBreak = () => $createLineBreakNode();
export const tab = () => $createTabNode();
export const image = (alt) => () => Object.assign(new ImageNode(), { __src: '/a.png', __altText: alt });
export const equation = (__equation) => () => Object.assign(new EquationNode(), { __equation });
export const rule = () => new RuleNode();
export const video = () => Object.assign(new VideoNode(), { __id: '42' });
export const link = holding(() => $createLinkNode('https://example.com/', { target: '_blank' }));
export const autoLink = holding(() => $createAutoLinkNode('https://example.org/'));
export const comment = holding(() => Object.assign(new CommentNode(), { __ids: ['7'] }));
export const callout = holding(() => new CalloutNode());
export const paragraph = holding($createParagraphNode);
export const centred = holding(() => $createParagraphNode().setFormat('center').setIndent(1));
export const heading = (level) => holding(() => $createHeadingNode(`h${level}`));
export const quote = holding($createQuoteNode);
export const code = holding(() => $createCodeNode('js'));
export const token = (words) => () => $createCodeHighlightNode(words, 'keyword');
export const list = (type, start = 1) => holding(() => $createListNode(type, start));
export const item = holding(() => $createListItemNode());
export const done = holding(() => $createListItemNode(true));
export const table = holding(() => $createTableNode().setColWidths([90, 120]));
export const row = holding(() => $createTableRowNode());
export const cell = holding(() => $createTableCellNode(0));
export const header = holding(() => $createTableCellNode(1).setBackgroundColor('#eee'));

const VERSIONS = {
  1: {
    root: 'root',
    bind: (editor, doc) => bindings.createYjsBinding({ editor, id: 'id', doc, docMap: new Map() }),
    shared: (binding) => binding.root.getSharedType(),
    toYjs: bindings.syncLexicalUpdateToYjs,
    fromYjs: (binding, provider, events) =>
      bindings.syncYjsChangesToLexical(binding, provider, events, false),
  },
  2: {
    root: 'root-v2',
    bind: (editor, doc) => bindings.createBindingV2__EXPERIMENTAL(editor, 'id', doc, new Map()),
    shared: (binding) => binding.root,
    toYjs: bindings.syncLexicalUpdateToYjsV2__EXPERIMENTAL,
    fromYjs: (binding, provider, events, transaction) =>
      bindings.syncYjsChangesToLexicalV2__EXPERIMENTAL(binding, provider, events, transaction, false),
  },
};

function* nodesIn(node) {
  yield node;
  if ($isElementNode(node)) for (const child of node.getChildren()) yield* nodesIn(child);
}

/** Every property of every node, but for those that only link it to its neighbours. */
function describe(node) {
  const own = Object.entries(node).filter(
    ([name, value]) =>
      value != null && !/^__(key|parent|next|prev|first|last|size|cachedText|state)$/.test(name),
  );
  const children = $isElementNode(node) ? node.getChildren().map(describe) : [];
  return { ...Object.fromEntries(own), state: node.__state?.toJSON().$, children };
}

/** An open editor, wired to a new Y.Doc as `@lexical/react` does it. `nodes` are those that its app registers. */
export function openLexical(version: 1 | 2, nodes = NODES) {
  const { bind, shared, toYjs, fromYjs } = VERSIONS[version];
  const errors = [];
  const editor = createHeadlessEditor({ nodes, onError: (error) => errors.push(error) });
  if (nodes === NODES) {
    registerList(editor);
    registerTablePlugin(editor);
  }
  const doc = new Y.Doc();
  const awareness = new Awareness(doc);
  awareness.destroy();
  const provider = { awareness };
  const binding = bind(editor, doc);
  shared(binding).observeDeep((events, transaction) => {
    if (transaction.origin !== binding) fromYjs(binding, provider, events, transaction);
  });
  editor.registerUpdateListener(
    ({ prevEditorState, editorState, dirtyElements, dirtyLeaves, normalizedNodes, tags }) => {
      const dirty = [dirtyElements, dirtyLeaves, normalizedNodes];
      toYjs(binding, provider, prevEditorState, editorState, ...dirty, tags);
    },
  );

  async function after(action) {
    await new Promise(setImmediate);
    action();
    await new Promise(setImmediate);
    if (errors.length > 0) throw errors[0];
  }
  const edit = (change) => after(() => editor.update(change));
  return {
    doc,
    edit,
    receive: (other: Y.Doc) => after(() => Y.applyUpdate(doc, Y.encodeStateAsUpdate(other))),
    /** Lexical's transforms, and the binding's way back, see only the nodes that are marked as changed. */
    writeBack: () =>
      edit(() => {
        for (const node of [...nodesIn($getRoot())]) node.markDirty();
      }),
    text: () => editor.getEditorState().read(() => shownText($getRoot())),
    state: () => editor.getEditorState().read(() => describe($getRoot())),
  };
}

function shownText(node) {
  if (!$isElementNode(node)) return node.getTextContent();
  const inner = node.getChildren().map(shownText).join('');
  return node.isInline() ? inner : `\n${inner}\n`;
}

export async function makeLexical(version: 1 | 2, ...blocks): Promise<Y.Doc> {
  const editor = openLexical(version);
  await editor.edit(() => fill($getRoot(), blocks));
  return editor.doc;
}

// The suite changes words of three letters or more, and a mention whose name is changed becomes text.
const SAMPLE = [
  heading(1)('Launch plan'),
  paragraph(
    'We ship ',
    text('today', 1),
    ' with ',
    link('the ', text('guide', 2)),
    ', says ',
    mention('@Al'),
  ),
  centred(
    text('Coloured', 8, 'color: red;'),
    ' words',
    lineBreak,
    signed('signed'),
    tab,
    comment('commented'),
  ),
  list('bullet')(item('first'), item(list('number', 3)(item('inner'), item('most'))), item('second')),
  list('check')(done('packed'), item('posted')),
  quote('Quoted', lineBreak, lineBreak, 'twice'),
  code(token('const'), token(' answer'), lineBreak, tab, token('return')),
  rule,
  table(
    row(header(paragraph('Name')), header(centred('Role'))),
    row(cell(paragraph('Grace')), cell(paragraph())),
  ),
  video,
  callout(paragraph('Careful'), paragraph('there')),
  paragraph('Look ', image('A picture'), ' ', equation('E=mc^2'), ' ', autoLink('example')),
];

const some = (each, maxLength = 3) => fc.array(each, { minLength: 1, maxLength });
const of = (make, children) => children.map((list) => make(...list));
const words = some(fc.constantFrom('alpha ', 'beta ', 'gamma ', 'größe ', '日本 ', '😀 ', '* ', '# ')).map(
  (all) => all.join(''),
);
const styled = fc
  .tuple(
    words,
    fc.constantFrom(0, 0, 0, 1, 2, 3, 4, 8, 16, 64, 128, 256),
    fc.constantFrom('', '', 'color: red;'),
  )
  .map((parts) => text(...parts));
const inline = some(
  fc.oneof(
    { weight: 6, arbitrary: styled },
    words.map(signed),
    fc.constantFrom(lineBreak, tab, mention('@Al'), image('Picture'), equation('x^2')),
    fc
      .tuple(fc.constantFrom(link, autoLink, comment), some(styled, 2))
      .map(([make, inner]) => make(...inner)),
  ),
  4,
);
const anyParagraph = fc.oneof(
  { weight: 4, arbitrary: of(paragraph, inline) },
  of(centred, inline),
  fc.constant(paragraph()),
);

function anyList(depth) {
  const own = fc.oneof(of(item, inline), of(done, inline), fc.constant(item()));
  const items = some(depth > 0 ? fc.oneof({ weight: 2, arbitrary: own }, anyList(depth - 1).map(item)) : own);
  return fc
    .tuple(fc.constantFrom(list('bullet'), list('number'), list('number', 4), list('check')), items)
    .map(([make, inner]) => make(...inner));
}
const anyCell = fc
  .tuple(fc.constantFrom(cell, header), some(anyParagraph, 2))
  .map(([make, inner]) => make(...inner));
const anyBlock = fc.oneof(
  { weight: 3, arbitrary: anyParagraph },
  fc.tuple(fc.integer({ min: 1, max: 6 }), inline).map(([level, inner]) => heading(level)(...inner)),
  of(quote, inline),
  of(code, some(fc.oneof(words.map(token), fc.constantFrom(lineBreak, tab)), 5)),
  { weight: 2, arbitrary: anyList(2) },
  of(table, some(of(row, fc.tuple(anyCell, anyCell)))),
  of(callout, some(anyParagraph)),
  fc.constantFrom(rule, video),
);

export function lexicalDriver(version: 1 | 2): Driver {
  return {
    name: `Lexical, with version ${version} of its binding`,
    root: VERSIONS[version].root,
    writes: 'any-or-409',
    sample: () => makeLexical(version, ...SAMPLE),
    // Half of them have every kind of node, so that a write may use them all.
    documents: fc.tuple(some(anyBlock, 5), fc.boolean()).map(
      ([blocks, full]) =>
        () =>
          makeLexical(version, ...blocks, ...(full ? SAMPLE.slice(0, 9) : [])),
    ),
    async open(doc) {
      const editor = openLexical(version);
      await editor.receive(doc);
      await editor.writeBack();
      Y.applyUpdate(doc, Y.encodeStateAsUpdate(editor.doc));
      return { text: editor.text() };
    },
  };
}
