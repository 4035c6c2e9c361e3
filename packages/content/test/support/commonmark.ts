import { HtmlRenderer, Parser } from 'commonmark';
import * as Y from 'yjs';
import { read } from '../../src/read.ts';
import { replace } from '../../src/write.ts';

/** A document whose root was empty, and was given this Markdown. */
export function written(markdown) {
  const doc = new Y.Doc();
  replace(doc, { root: 'default', form: 'markdown', text: markdown, maxNesting: 100 });
  return doc;
}

export const roundTrip = (markdown) => read(written(markdown), 'default', 'markdown');

/** By CommonMark's reference parser, with nothing normalised. */
export const render = (markdown) => new HtmlRenderer().render(new Parser().parse(markdown));
