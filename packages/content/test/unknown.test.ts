import { expect, test } from 'vitest';
import * as Y from 'yjs';
import { expectRefusal, remote } from './support/writes.ts';

function element(name, ...children) {
  const made = new Y.XmlElement(name);
  made.insert(
    0,
    children.map((child) => (typeof child === 'string' ? new Y.XmlText(child) : child)),
  );
  return made;
}

/** As an editor might store it that mirrors its DOM. */
function page() {
  const doc = new Y.Doc();
  const link = element('a', 'the map');
  link.setAttribute('href', '/map');
  const fragment = doc.getXmlFragment('page');
  fragment.push([
    new Y.XmlText('Loose words'),
    element('section', 'Intro', element('p', 'Quite un', element('b', 'believ'), 'able, see ', link)),
    element('p', 'One', element('br'), 'two'),
  ]);
  return { fragment, root: remote(doc, 'page') };
}

test('in a layout that no editor has, blocks read as paragraphs and inline elements stay in their line', () => {
  const { root } = page();
  expect(root.get('text')).toBe('Loose words\nIntro\nQuite unbelievable, see the map\nOne\ntwo');
  expect(root.get('markdown')).toBe(
    'Loose words\n\nIntro\n\nQuite unbelievable, see [the map](/map)\n\nOne\\\ntwo\n',
  );
  expect(root.get('html')).toMatch(
    /^<p>Loose words<\/p><p>Intro<\/p><p>Quite unbelievable, see <a href="\/map"/,
  );
});

test.each(['json', 'markdown'])('its words change in place by %s', (form) => {
  const { fragment, root } = page();
  expect(root.put(root.get(form), form)).toBe(0);
  let expected = fragment.toString();
  for (const word of ['Loose', 'Intro', 'believ', 'the', 'two']) {
    root.change(word, word.toUpperCase(), form);
    expected = expected.replace(word, word.toUpperCase());
    expect(fragment.toString()).toBe(expected);
  }
});

test('anything else is refused, and a version is restored', () => {
  const { fragment, root } = page();
  const [before, restore] = [fragment.toString(), root.save()];
  expectRefusal(() => root.change('Intro', '# Intro', 'markdown'), 'a layout that Weft does not know');
  expectRefusal(() => root.put('', 'markdown'), 'change words');
  expectRefusal(() => root.change('"section"', '"div"'), 'change words');
  fragment.delete(0, 2);
  restore();
  expect(fragment.toString()).toBe(before);
});

test("elements that are laid out as ProseMirror's, but have no name that an editor uses, are such a layout too", () => {
  const doc = new Y.Doc();
  const fragment = doc.getXmlFragment('page');
  fragment.push([element('div', element('h1', 'The plan'), element('p', 'We ship'))]);
  const root = remote(doc, 'page');
  expect([root.get('text'), root.get('markdown')]).toEqual(['The plan\nWe ship', 'The plan\n\nWe ship\n']);
  expect(root.get('html')).toBe('<p>The plan</p><p>We ship</p>');
  root.change('ship', 'sail', 'markdown');
  expect(fragment.toString()).toBe('<div><h1>The plan</h1><p>We sail</p></div>');
  expectRefusal(() => root.change('sail', 'sail\n\nNew', 'markdown'), 'words');
  expectRefusal(() => root.put('# Other', 'markdown'), 'words');
});
