import { Extension } from '@tiptap/core';
import type { Node } from '@tiptap/pm/model';
import { Plugin, type Transaction } from '@tiptap/pm/state';
import { ReplaceAroundStep, ReplaceStep } from '@tiptap/pm/transform';
import { ySyncPluginKey } from '@tiptap/y-tiptap';
import type { Notify } from '../insert.ts';
import { imagesIn, storedBytes } from './add.ts';
import { MEGABYTE } from './scale.ts';

/** Well under the hub's default MAX_DOCUMENT_BYTES. Past that limit, nobody's typing would be saved. */
const MAX_TOTAL_BYTES = 20 * MEGABYTE;

const TOO_MANY = `Nothing was added, because the images in one document may take up ${MAX_TOTAL_BYTES / MEGABYTE} MB in all. Delete some images, or start another document.`;
const NOT_SHOWN =
  'An image cannot be shown, because its address does not start with https://. Save it as a file, and add that file.';

/** Checks the images that this user adds, whether they are typed, pasted, dropped or chosen. */
export function imageLimits(notify: Notify): Extension {
  function filterTransaction(transaction: Transaction): boolean {
    const added = transaction.getMeta(ySyncPluginKey) ? [] : addedImages(transaction);
    if (added.length === 0) return true;
    const total = totalBytes(transaction.doc);
    if (total > MAX_TOTAL_BYTES && total > totalBytes(transaction.before)) {
      notify(TOO_MANY);
      return false;
    }
    if (!added.every(canBeShown)) notify(NOT_SHOWN);
    return true;
  }
  return Extension.create({
    name: 'imageLimits',
    addProseMirrorPlugins: () => [new Plugin({ filterTransaction })],
  });
}

const addedImages = ({ steps }: Transaction): Node[] =>
  steps.flatMap((step) =>
    step instanceof ReplaceStep || step instanceof ReplaceAroundStep ? imagesIn(step.slice.content) : [],
  );

const totalBytes = (doc: Node): number =>
  imagesIn(doc.content).reduce((sum, image) => sum + storedBytes(image), 0);

/** Follows `img-src` in the hub's Content-Security-Policy. Word, for one, pastes addresses of local files. */
function canBeShown({ attrs: { src } }: Node): boolean {
  const page = new URL(document.URL);
  if (!URL.canParse(src, page)) return false;
  const { protocol, host } = new URL(src, page);
  return protocol === 'https:' || protocol === 'data:' || (protocol === 'http:' && host === page.host);
}
