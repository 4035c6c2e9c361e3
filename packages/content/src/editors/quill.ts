import { sourceBlock } from '../markdown/source.ts';
import { groups, type Node } from '../node.ts';
import type { Editor } from './editor.ts';
import { asFlowingText } from './flow.ts';
import { embedOf, INLINE_EMBEDS, LINE_FORMATS, runsOfLines } from './quill/lines.ts';
import { INLINE_FORMATS, readQuill } from './quill/read.ts';
import { writeQuill } from './quill/write.ts';

const FORMATS = [...LINE_FORMATS, ...INLINE_FORMATS, 'color', 'background', 'font', 'size', 'script'];
const EMBEDS = [...INLINE_EMBEDS, 'video'];

/** A Y.Text with none of Quill's formats or embeds may as well be source code, so it stays plain text. */
export const quill: Editor = {
  name: 'quill',
  title: 'a Quill document',
  recognises: ({ kind, runs = [] }) =>
    kind === 'text' &&
    runs.some(
      (run) => FORMATS.some((name) => name in run.format) || EMBEDS.includes(embedOf(run)?.[0] ?? ''),
    ),
  read: readQuill,
  // Hyphens or stars alone are not written out as source, because they may start front matter or a list.
  fit: (blocks) =>
    withoutBreaks(asFlowingText(blocks)).map((block) =>
      block.type === 'horizontalRule' ? sourceBlock('___') : block,
    ),
  write: (blocks, root) => ({
    kind: 'text',
    entries: root?.entries,
    runs: runsOfLines(writeQuill(blocks, root?.runs ?? [])),
  }),
};

const isBreak = ({ type }: Node): boolean => type === 'hardBreak';

/** Quill has no line break inside a paragraph, so each starts a new one. */
function withoutBreaks(blocks: readonly Node[]): Node[] {
  return blocks.flatMap((block) => {
    const { type, content = [] } = block;
    if (type === 'blockquote') return { ...block, content: withoutBreaks(content) };
    if (type !== 'paragraph' || !content.some(isBreak)) return block;
    return groups(content, isBreak)
      .filter((nodes) => !nodes.some(isBreak))
      .map((nodes) => ({ ...block, content: nodes }));
  });
}
