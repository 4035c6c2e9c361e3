import * as Y from 'yjs';

const WORDS = ['a', 'weft ', 'é', '日本', '🧵', '\n', '\u0000', '\ufeff', '"\\[{', 'x'.repeat(200)];

const below = (random, bound) => Math.floor(random() * bound);
const pick = (random, options) => options[below(random, options.length)];
const some = (random, make) => Array.from({ length: 1 + below(random, 3) }, make);
const key = (random) => pick(random, ['a', 'b', 'c', 'ключ']);

function json(random, depth = 0) {
  const kind = below(random, depth < 3 ? 5 : 3);
  if (kind === 0) return pick(random, WORDS);
  if (kind === 1) return pick(random, [0, -1, 300, 2 ** 31 - 1, 2 ** 53 - 1, 0.5, Math.PI]);
  if (kind === 2) return pick(random, [true, false, null]);
  if (kind === 3) return some(random, () => json(random, depth + 1));
  return Object.fromEntries(some(random, () => [key(random), json(random, depth + 1)]));
}

const bytes = (random) => Uint8Array.from(some(random, () => below(random, 256)));

function value(random) {
  return pick(random, [
    () => json(random),
    () => json(random),
    () => bytes(random),
    () => ({ big: 2n ** 60n, missing: undefined, bytes: bytes(random) }),
    () => new Y.Map(),
    () => new Y.Array(),
    () => new Y.Text(pick(random, WORDS)),
    () => new Y.XmlFragment(),
    () => new Y.Doc({ guid: `sub-${below(random, 1e9)}`, meta: json(random) }),
  ])();
}

/** An index and a length inside a type that is not empty. */
function span(random, { length }) {
  const index = below(random, length);
  return [index, 1 + below(random, Math.min(length - index, 5))];
}

function editText(text, random) {
  const at = below(random, text.length + 1);
  const format = { [pick(random, ['bold', 'link'])]: pick(random, [true, null, { href: '/a' }]) };
  const kind = below(random, text.length > 0 ? 6 : 4);
  // Cutting an emoji in half makes Yjs rewrite both halves, and only on the peers that split that item.
  const units = text
    .toDelta()
    .map(({ insert }) => (typeof insert === 'string' ? insert : ' '))
    .join('');
  const whole = (index) => (/[\udc00-\udfff]/.test(units[index] ?? '') ? index + 1 : index);
  if (kind < 2) return text.insert(whole(at), pick(random, WORDS));
  if (kind === 2) return text.insert(whole(at), pick(random, WORDS), format);
  if (kind === 3) return text.insertEmbed(whole(at), random() < 0.7 ? { image: json(random) } : new Y.Map());
  const [index, length] = span(random, text);
  const from = whole(index) > index ? index - 1 : index;
  const count = whole(index + length) - from;
  return kind === 4 ? text.format(from, count, format) : text.delete(from, count);
}

function editMap(map, random) {
  if (map.size > 0 && random() < 0.25) map.delete(pick(random, [...map.keys()].sort()));
  else map.set(key(random), value(random));
}

function editList(list, random, make) {
  if (list.length > 0 && random() < 0.3) list.delete(...span(random, list));
  else list.insert(below(random, list.length + 1), some(random, make));
}

function editXml(xml, random) {
  if (xml instanceof Y.XmlElement && random() < 0.3)
    return xml.setAttribute(key(random), pick(random, WORDS));
  const nodes = [() => new Y.XmlElement('p'), () => new Y.XmlText('words'), () => new Y.XmlHook('hook')];
  return editList(xml, random, () => pick(random, nodes)());
}

function children(type) {
  if (type instanceof Y.Text) return type.toDelta().map(({ insert }) => insert);
  return type instanceof Y.Map ? [...type.keys()].sort().map((name) => type.get(name)) : type.toArray();
}

function edit(type, random) {
  const nested = children(type).filter((child) => child instanceof Y.AbstractType);
  if (nested.length > 0 && random() < 0.4) edit(pick(random, nested), random);
  else if (type instanceof Y.Text) editText(type, random);
  else if (type instanceof Y.Map) editMap(type, random);
  else if (type instanceof Y.Array) editList(type, random, () => value(random));
  else editXml(type, random);
}

const roots = (doc) => [
  doc.getText('text'),
  doc.getMap('map'),
  doc.getArray('array'),
  doc.getXmlFragment('xml'),
];

/**
 * Makes one edit, in one transaction, somewhere under the roots `text`, `map`, `array` and `xml`.
 * `random()` gives [0, 1). Now and then the edit changes nothing, as when it clears a format that is not set.
 */
export function randomEdit(doc, random) {
  doc.transact(() => edit(pick(random, roots(doc)), random));
}

/** All that a document shows, as plain values to compare. */
export function contentOf(doc) {
  const plain = (item) => {
    if (item instanceof Y.Doc) return { guid: item.guid, meta: item.meta };
    if (item instanceof Y.Text)
      return item.toDelta().map((part) => ({ ...part, insert: plain(part.insert) }));
    if (item instanceof Y.Map)
      return Object.fromEntries([...item].map(([name, child]) => [name, plain(child)]));
    if (item instanceof Y.XmlElement) return [item.nodeName, item.getAttributes(), item.toArray().map(plain)];
    if (item instanceof Y.AbstractType) return item.toArray().map(plain);
    if (item instanceof Uint8Array) return [...item];
    return item?.bytes ? { ...item, bytes: [...item.bytes] } : item;
  };
  return roots(doc).map(plain);
}
