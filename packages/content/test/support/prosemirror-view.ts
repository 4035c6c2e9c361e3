// What the drivers do with a real EditorView.

/** The text that the view shows, with a space between blocks. */
export function shownText(view): string {
  const dom = view.dom.cloneNode(true);
  // A task's box has a label for screen readers, which repeats its words.
  for (const label of dom.querySelectorAll('label')) label.remove();
  for (const element of dom.querySelectorAll(
    'p, h1, h2, h3, h4, h5, h6, pre, br, dt, [data-type=hardbreak]',
  )) {
    element.after(' ');
  }
  return dom.textContent;
}

/**
 * The bindings write back only nodes that are not the very objects that they made. So this replaces the
 * document by an equal copy, which also wakes each plugin that corrects a document after a change.
 */
export function writeBack(view): void {
  const { doc, schema, tr } = view.state;
  view.dispatch(tr.replaceWith(0, doc.content.size, schema.nodeFromJSON(doc.toJSON()).content));
}

export function fill(view, content): void {
  const { doc, schema, tr } = view.state;
  const made = schema.nodeFromJSON({ type: 'doc', content });
  made.check();
  view.dispatch(tr.replaceWith(0, doc.content.size, made.content));
}
