import { InputRule } from '@tiptap/core';
import { Image, inputRegex } from '@tiptap/extension-image';
import { Fragment, type Node, Slice } from '@tiptap/pm/model';
import { type EditorState, NodeSelection, Plugin, TextSelection, type Transaction } from '@tiptap/pm/state';
import type { EditorView } from '@tiptap/pm/view';
import { insertSlice } from '../insert.ts';
import { isSafeAddress } from '../links/address.ts';

/** Tiptap's image, which can also be a link, and which typing never replaces. */
export const BlockImage = Image.extend({
  addAttributes() {
    return {
      ...this.parent?.(),
      // Yjs's binding stores no marks on an image, so the link around an image is an attribute.
      href: {
        default: null,
        parseHTML: (element) => element.getAttribute('data-href'),
        renderHTML: ({ href }) => ({ 'data-href': href }),
      },
    };
  },

  renderHTML({ node, HTMLAttributes }) {
    const { href } = node.attrs;
    return isSafeAddress(href) ? ['a', { href }, ['img', HTMLAttributes]] : ['img', HTMLAttributes];
  },

  // Tiptap's own rule for a typed `![alt](src)` leaves the new image selected.
  addInputRules() {
    const rule = new InputRule({
      find: inputRegex,
      handler: ({ state: { tr }, range, match: [, , alt, src, title] }) => {
        tr.setSelection(TextSelection.create(tr.doc, range.from, range.to));
        const image = this.type.create({ src, alt, title });
        insertSlice(tr, new Slice(Fragment.from(image), 0, 0)).scrollIntoView();
      },
    });
    return [rule];
  },

  addProseMirrorPlugins: () => [
    new Plugin({
      props: {
        handleKeyPress: leaveImage,
        // On-screen keyboards and input methods send no key presses.
        handleDOMEvents: {
          compositionstart: leaveImage,
          beforeinput: (view, { inputType }) => inputType === 'insertText' && leaveImage(view),
        },
      },
      appendTransaction: (transactions, _, state) =>
        transactions.some((each) => each.getMeta('uiEvent') === 'paste') ? caretAfterImage(state) : undefined,
    }),
  ],
}).configure({ allowBase64: true });

export const isImage = (node: Node): boolean => node.type.name === 'image';

export function selectedImage({ selection }: EditorState): Node | undefined {
  return selection instanceof NodeSelection && isImage(selection.node) ? selection.node : undefined;
}

/** If an image is selected, moves the caret to an empty paragraph below it. */
function caretAfterImage(state: EditorState): Transaction | undefined {
  if (!selectedImage(state)) return undefined;
  const { tr, selection, schema } = state;
  const paragraph = schema.node('paragraph');
  if (!selection.$to.nodeAfter?.eq(paragraph)) tr.insert(selection.to, paragraph);
  return tr.setSelection(TextSelection.create(tr.doc, selection.to + 1));
}

/** Returns false, so that the browser goes on to insert the typed text at the new caret. */
function leaveImage(view: EditorView): false {
  const transaction = view.editable && caretAfterImage(view.state);
  if (transaction) view.dispatch(transaction);
  return false;
}
