import { editorOf } from '@weft/content/editors/editors';
import { escapeHtml, writeHtml } from '@weft/content/html';
import type { Node } from '@weft/content/node';
import { rootShape } from '@weft/content/shape';
import { rootText } from '@weft/content/text';
import type * as Y from 'yjs';

/** A root that holds text, as escaped HTML. */
export interface Rendered {
  /** Such as "a Lexical document". None, for plain text. */
  readonly title: string | undefined;
  readonly html: string;
  /** Whether the root goes on after this. */
  readonly isCut: boolean;
}

/** About how many characters one page shows. */
const PAGE = 100_000;
/** A node slows the browser about as much as this many characters. */
const NODE_COST = 25;

/** Gives nothing for a map or an array. */
export function render(doc: Y.Doc, name: string, pages: number): Rendered | undefined {
  const root = rootShape(doc, name);
  const editor = root && editorOf(root);
  if (editor) {
    const { nodes, isCut } = beginningOf(editor.read(root), pages * PAGE);
    return { title: editor.title, html: writeHtml(nodes), isCut };
  }
  if (root?.kind !== 'text') return undefined;
  const text = rootText(root);
  const html = `<pre>${escapeHtml(text.slice(0, pages * PAGE))}</pre>`;
  return { title: undefined, html, isCut: text.length > pages * PAGE };
}

/** The cut may fall inside a block, since one table or paragraph can be the whole document. */
function beginningOf(all: readonly Node[], characters: number): { nodes: Node[]; isCut: boolean } {
  let left = characters;
  let isCut = false;
  function take(nodes: readonly Node[]): Node[] {
    const taken: Node[] = [];
    for (const node of nodes) {
      if (left <= 0) break;
      const text = node.text?.slice(0, left);
      isCut ||= text !== node.text;
      left -= NODE_COST + (text?.length ?? 0);
      taken.push({ ...node, text, content: node.content && take(node.content) });
    }
    isCut ||= taken.length < nodes.length;
    return taken;
  }
  const nodes = take(all);
  return { nodes, isCut };
}
