import { Extension } from '@tiptap/core';
import { Slice } from '@tiptap/pm/model';
import { Plugin } from '@tiptap/pm/state';
import type { EditorView } from '@tiptap/pm/view';
import { addImageFiles, imagesIn, isOversized, withImagesScaled } from '../images/add.ts';
import { caretNear, insertWhenReady, type Notify } from '../insert.ts';
import { looksLikeMarkdown } from './looks-like-markdown.ts';

const loadMarkdownReader = () => import('./markdown.ts');

/** Takes over a paste or a drop that has files, Markdown or large images. ProseMirror handles all others. */
export function pasteAndDrop(notify: Notify): Extension {
  let wantsPlainText = false;

  /** `slice` is what ProseMirror would insert. */
  function handlePaste(view: EditorView, { clipboardData: data }: ClipboardEvent, slice: Slice): boolean {
    if (!data) return false;
    if (hasImagesToPrepare(data, slice)) addImages(view, data, slice);
    else if (!wantsPlainText && !isInCode(view) && isMarkdown(data)) {
      const text = data.getData('text/plain');
      void insertWhenReady(view, () => readMarkdown(view, text, slice), notify);
    } else return false;
    return true;
  }

  function handleDrop(view: EditorView, event: DragEvent, slice: Slice): boolean {
    const { dataTransfer: data, clientX: left, clientY: top } = event;
    // `view.dragging` is set when the content comes from this same editor.
    if (!data || view.dragging || !hasImagesToPrepare(data, slice)) return false;
    const place = view.posAtCoords({ left, top });
    view.dispatch(view.state.tr.setSelection(caretNear(view.state, place?.pos ?? view.state.selection.to)));
    view.focus();
    addImages(view, data, slice);
    return true;
  }

  function addImages(view: EditorView, data: DataTransfer, slice: Slice): void {
    if (isFiles(data)) void addImageFiles(view, [...data.files], notify);
    else void insertWhenReady(view, () => withImagesScaled(slice, notify), notify);
  }

  async function readMarkdown(view: EditorView, text: string, asPlainText: Slice): Promise<Slice> {
    try {
      const { markdownSlice } = await loadMarkdownReader();
      return await withImagesScaled(markdownSlice(text, view.state), notify);
    } catch {
      notify('The Markdown could not be formatted, so it was pasted as it is.');
      return asPlainText;
    }
  }

  /** If a file is dropped beside the text, the browser would open that file in place of the app. */
  function catchStrayFiles(view: EditorView, signal: AbortSignal): void {
    function listener(event: DragEvent): void {
      if (event.defaultPrevented || !event.dataTransfer?.types.includes('Files')) return;
      event.preventDefault();
      if (event.type !== 'drop' || document.querySelector('dialog[open]')) return;
      if (!view.editable) notify('Nothing was added, because the document is read-only.');
      else handleDrop(view, event, Slice.empty);
    }
    addEventListener('dragover', listener, { signal });
    addEventListener('drop', listener, { signal });
  }

  const plugin = new Plugin({
    props: {
      // Only this hook is told that the user held Shift. It runs just before `handlePaste`.
      transformPasted(slice, _, isPlain) {
        wantsPlainText = isPlain;
        return slice;
      },
      handlePaste,
      handleDrop,
    },
    view(view) {
      // Load it ahead of the first paste, which also gets it into the offline cache. A paste reports a failure.
      if (view.editable) loadMarkdownReader().catch(() => {});
      const listening = new AbortController();
      catchStrayFiles(view, listening.signal);
      return { destroy: () => listening.abort() };
    },
  });
  // The priority puts it before the paste handlers of code blocks and tables.
  return Extension.create({ name: 'pasteAndDrop', priority: 200, addProseMirrorPlugins: () => [plugin] });
}

const hasImagesToPrepare = (data: DataTransfer, slice: Slice): boolean =>
  isFiles(data) || imagesIn(slice.content).some(isOversized);

/** Office programs copy text as HTML together with a picture of that text. Then the user wants the text. */
function isFiles(data: DataTransfer): boolean {
  if (data.files.length === 0) return false;
  const { body } = new DOMParser().parseFromString(data.getData('text/html'), 'text/html');
  return !body.textContent?.trim();
}

function isInCode({ state: { selection } }: EditorView): boolean {
  const { $from } = selection;
  return [$from.parent, ...$from.marks()].some(({ type }) => type.spec.code);
}

function isMarkdown(data: DataTransfer): boolean {
  // VS Code also copies HTML, which holds nothing but the colours of the syntax.
  const isFromMarkdownFile = /"mode":\s*"markdown"/.test(data.getData('vscode-editor-data'));
  const isRichText = data.types.includes('text/html') || data.types.includes('vscode-editor-data');
  return isFromMarkdownFile || (!isRichText && looksLikeMarkdown(data.getData('text/plain')));
}
