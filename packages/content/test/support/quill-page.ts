import { fromBase64, toBase64 } from 'lib0/buffer';
import Quill, { Delta } from 'quill';
import { QuillBinding } from 'y-quill';
import * as Y from 'yjs';

// The part of Quill's driver that runs in the browser.

const Embed = Quill.import('blots/embed');

/** As the quill-mention package stores one. */
class Mention extends Embed {
  static blotName = 'mention';
  static tagName = 'span';
  static className = 'mention';
  static create(value) {
    const node = Embed.create.call(Mention);
    node.textContent = value.denotationChar + value.value;
    node.dataset.value = JSON.stringify(value);
    return node;
  }
  static value(node) {
    return JSON.parse(node.dataset.value);
  }
}
Quill.register(Mention);

/** Quill's last line end may or may not be in the Y.Text. */
function withoutLastLineEnds(ops) {
  const all = ops.reduce((delta, each) => delta.push(each), new Delta()).ops;
  const last = all.at(-1);
  if (typeof last?.insert !== 'string' || last.attributes) return all;
  return [...all.slice(0, -1), { insert: last.insert.replace(/\n+$/, '') }].filter(({ insert }) => insert);
}

globalThis.runQuill = async (json) => {
  const { states, typed } = JSON.parse(json);
  const doc = new Y.Doc();
  const shared = doc.getText('quill');
  // Outside the page, it loads no videos.
  const quill = new Quill(document.createElement('div'), { modules: { table: true } });
  const steps = [];
  async function settle() {
    await Promise.resolve();
    quill.update();
    quill.getModule('table').balanceTables();
    quill.update();
    steps.push({
      shown: withoutLastLineEnds(quill.getContents().ops),
      stored: withoutLastLineEnds(shared.toDelta()),
    });
  }

  Y.applyUpdate(doc, fromBase64(states.shift()));
  const binding = new QuillBinding(shared, quill);
  if (typed.length > 0) quill.updateContents(typed, 'user');
  await settle();
  for (const state of states) {
    Y.applyUpdate(doc, fromBase64(state));
    await settle();
  }
  binding.destroy();
  return JSON.stringify({ steps, state: toBase64(Y.encodeStateAsUpdate(doc)), text: quill.getText() });
};
