import { type Editor, Extension, getMarkRange, type Range } from '@tiptap/core';
import type { MarkType } from '@tiptap/pm/model';
import { type EditorState, Plugin } from '@tiptap/pm/state';
import type { EditorView } from '@tiptap/pm/view';
import { selectedImage } from '../images/node.ts';
import { isSafeAddress } from './address.ts';

export interface Link extends Range {
  readonly address: string;
}

/** The link that the caret touches, or that holds the whole selection. */
export function selectedLink(state: EditorState): Link | undefined {
  const { selection, schema, doc } = state;
  const { from, to, $from } = selection;
  const image = selectedImage(state);
  if (image) return image.attrs.href ? { from, to, address: image.attrs.href } : undefined;

  const type = schema.marks.link as MarkType;
  const range = getMarkRange($from, type);
  if (!range || to > range.to) return undefined;
  const mark = type.isInSet(doc.nodeAt(range.from)?.marks ?? []);
  return { ...range, address: mark?.attrs.href ?? '' };
}

/** Code cannot be a link. */
export const canLink = (editor: Editor): boolean =>
  Boolean(selectedLink(editor.state) ?? selectedImage(editor.state)) || editor.can().setLink({ href: '/' });

/** Changes the selected link, or makes the selection a link. If nothing is selected, inserts `text` as the link. */
export function setLink(editor: Editor, href: string, text: string): void {
  const { state } = editor;
  const { from, to } = selectedLink(state) ?? state.selection;
  const chain = editor.chain();
  if (selectedImage(state)) chain.updateAttributes('image', { href });
  else if (from === to)
    chain.insertContent({ type: 'text', text, marks: [{ type: 'link', attrs: { href } }] });
  else if (selectedLink(state)) chain.setTextSelection({ from, to }).setLink({ href }).setTextSelection(to);
  else chain.setLink({ href }).setTextSelection(to);
  // What the user types next is not part of the link.
  chain.command(({ tr }) => Boolean(tr.removeStoredMark(state.schema.marks.link as MarkType))).run();
}

/** Keeps the text or the image. */
export function removeLink(editor: Editor): void {
  if (selectedImage(editor.state)) editor.commands.updateAttributes('image', { href: null });
  else editor.commands.unsetLink();
}

/** Ignores the link's own `target` and `rel`, which anyone who edits the document could have set. */
function follow(address: unknown): void {
  if (isSafeAddress(address)) open(address, '_blank', 'noopener,noreferrer');
}

/** For someone who can edit, a plain click only places the caret. */
function click(view: EditorView, event: MouseEvent): boolean {
  const anchor = event.target instanceof Element && event.target.closest('a');
  if (!anchor) return false;
  event.preventDefault();
  if (!view.editable || event.ctrlKey || event.metaKey) follow(anchor.getAttribute('href'));
  return true;
}

/** Follows links by click and by Alt+Enter. Ctrl+K calls `edit`. */
export function links(edit: () => void): Extension {
  return Extension.create({
    name: 'links',
    addKeyboardShortcuts: () => ({
      'Mod-k': ({ editor }) => {
        if (canLink(editor)) edit();
        return true;
      },
      'Alt-Enter': ({ editor }) => {
        const link = selectedLink(editor.state);
        follow(link?.address);
        return Boolean(link);
      },
    }),
    addProseMirrorPlugins: () => [
      new Plugin({
        props: {
          handleDOMEvents: { click },
          // On Ctrl+click, ProseMirror would select the whole paragraph, and the next key would replace it.
          handleClick: (_view, _position, { target, ctrlKey, metaKey }) =>
            (ctrlKey || metaKey) && target instanceof Element && target.closest('a') !== null,
        },
      }),
    ],
  });
}
