import fc from 'fast-check';

// Parts of random documents, as ProseMirror's JSON, for the editors that are built on ProseMirror.

export const text = (words, ...marks) => ({
  type: 'text',
  text: words,
  ...(marks.length > 0 && { marks: marks.map((mark) => (typeof mark === 'string' ? { type: mark } : mark)) }),
});
export const node = (type, attrs, ...content) => ({
  type,
  ...(attrs && { attrs }),
  ...(content.length > 0 && { content }),
});
export const paragraph = (...content) =>
  node('paragraph', null, ...content.map((each) => (typeof each === 'string' ? text(each) : each)));

export const some = (item, maxLength = 3) => fc.array(item, { minLength: 1, maxLength });
export const randomNode = (type, content = fc.constant([]), attrs = {}) =>
  fc.tuple(fc.record(attrs), content).map(([values, nodes]) => node(type, { ...values }, ...nodes));

const word = fc.oneof(
  { weight: 5, arbitrary: fc.constantFrom('alder', 'birch', 'cedar', 'elm', 'hazel', 'Larch', 'érable') },
  fc.constantFrom('🌲', '1.', '*', '_', '<', '&', '#', '|', '[', '\\'),
);
export const words = some(word).map((list) => list.join(' '));

/** Stretches with marks, and atoms. Plain words stand between them, as Markdown cannot write all marks that touch. */
export const inline = (marks, ...atoms) =>
  some(
    fc.oneof(
      { weight: 4, arbitrary: fc.tuple(words, marks).map(([each, list]) => text(each, ...list)) },
      ...atoms,
    ),
  ).map((nodes) => [
    text('oak '),
    ...nodes.flatMap((each) => [each, text(' ash ')]).slice(0, -1),
    text(' yew'),
  ]);

export const code = some(words).map((lines) => [text(lines.join('\n  '))]);

/** `containers` makes the arbitraries for blocks that hold blocks, from those for blocks and for an item's body. */
export function randomBlocks(firstParagraph, leaves, containers) {
  const level = (depth) => {
    const leaf = fc.oneof(firstParagraph, ...leaves);
    if (depth === 0) return leaf;
    const inner = level(depth - 1);
    const body = fc.tuple(firstParagraph, fc.array(inner, { maxLength: 1 })).map((parts) => parts.flat());
    return fc.oneof({ weight: 3, arbitrary: leaf }, ...containers(some(inner, 2), body));
  };
  // The bindings store nothing for one empty paragraph.
  return some(level(2), 5).filter(([first, second]) => second || first.content || first.type !== 'paragraph');
}
