import { root } from '../../hub/test/support/content.ts';
import { hub } from '../../hub/test/support/hub.ts';
import { field, reads, says } from './support.ts';

export const PHONE = { viewport: { width: 375, height: 667 }, hasTouch: true, isMobile: true };

/** Ada edits a document while Bob has it open too. */
export async function editing(visit, markdown, { ada: adaOptions, bob: bobOptions } = {}) {
  const server = await hub({ snapshotIntervalMs: 20 });
  const notes = root(server, 'notes', 'default');
  await notes.put('markdown', markdown);
  const [ada, bob] = await Promise.all(
    [adaOptions, bobOptions].map((options) =>
      visit(`${server.url}/documents/notes`, {
        permissions: ['clipboard-read', 'clipboard-write'],
        ...options,
      }),
    ),
  );
  for (const page of [ada, bob]) await Promise.all([says(page, 'Saved'), field(page, 'Text').waitFor()]);
  const stored = async () => (await notes.get('markdown')).replace(/(data:image\/\w+);base64,[^)]+/g, '$1');
  return { server, notes, ada, bob, stored };
}

export const inText = (page, selector) => field(page, 'Text').locator(selector);

/** By position, counted from the end if negative. A key that moves the caret can lose a race with a remote update. */
export const select = (page, from, to = from) =>
  field(page, 'Text').evaluate(
    ({ editor }, ends) => {
      const [from, to] = ends.map((end) => (end < 0 ? editor.state.doc.content.size + end : end));
      editor.commands.setTextSelection({ from, to });
      editor.view.focus();
    },
    [from, to],
  );
export const goToEnd = (page) => select(page, -1);

/** Clicks or taps until the editor's caret is in that element. */
export function caretInto(element, gesture = 'click') {
  const hasCaret = (element) => {
    const { view, state } = element.closest('.tiptap').editor;
    const { head } = state.selection;
    const [start, end] = [0, element.childNodes.length].map((offset) => view.posAtDOM(element, offset));
    return view.hasFocus() && start <= head && head <= end;
  };
  return reads(() => element[gesture]().then(() => element.evaluate(hasCaret)), true);
}

/** Through the browser's real clipboard. An image is given as a data: URL. */
export async function paste(page, parts, keys = 'Control+v') {
  await page.evaluate((parts) => {
    const bytes = (url) => Uint8Array.from(atob(url.split(',')[1]), (character) => character.charCodeAt(0));
    const blobs = Object.entries(parts).map(([type, value]) => [
      type,
      new Blob([type === 'image/png' ? bytes(value) : value], { type }),
    ]);
    return navigator.clipboard.write([new ClipboardItem(Object.fromEntries(blobs))]);
  }, parts);
  await page.keyboard.press(keys);
}
