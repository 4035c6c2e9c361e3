import { Fragment, type Node, Slice } from '@tiptap/pm/model';
import type { EditorView } from '@tiptap/pm/view';
import { quoted } from '../../document/misfit.ts';
import { insertWhenReady, type Notify } from '../insert.ts';
import { isImage } from './node.ts';
import { MAX_STORED_BYTES, readFile, scaleDown, UnusableImage } from './scale.ts';

/** Inserts image files at the selection. The user is told about each file that is left out. */
export function addImageFiles(view: EditorView, files: readonly File[], notify: Notify): Promise<void> {
  async function prepare(): Promise<Slice> {
    const images: Node[] = [];
    for (const file of files) {
      const src = await storedForm(quoted(file.name), () => readFile(file), notify);
      if (src) images.push(view.state.schema.node('image', { src, alt: file.name.replace(/\.\w+$/, '') }));
    }
    return new Slice(Fragment.from(images), 0, 0);
  }
  return insertWhenReady(view, prepare, notify);
}

export function imagesIn(content: Fragment): Node[] {
  const images: Node[] = [];
  content.descendants((node) => {
    if (isImage(node)) images.push(node);
    return !node.isTextblock;
  });
  return images;
}

/** What an image takes up in the document. An image that is loaded from an address takes nothing. */
export const storedBytes = ({ attrs: { src } }: Node): number => (/^\s*data:/i.test(src) ? src.length : 0);

export const isOversized = (node: Node): boolean => isImage(node) && storedBytes(node) > MAX_STORED_BYTES;

/** Scales down the images that are embedded in pasted HTML or Markdown. */
export async function withImagesScaled(slice: Slice, notify: Notify): Promise<Slice> {
  async function scaleAll(content: Fragment): Promise<Fragment> {
    const nodes: Node[] = [];
    for (const node of content.content) nodes.push(await scale(node));
    return Fragment.from(nodes);
  }

  async function scale(node: Node): Promise<Node> {
    if (!isOversized(node))
      return node.isTextblock || node.isLeaf ? node : node.copy(await scaleAll(node.content));
    const src = await storedForm('A pasted image', async () => node.attrs.src, notify);
    // A table cell or a quote must not be left with no content.
    if (!src) return node.type.schema.node('paragraph');
    return node.type.create({ ...node.attrs, src });
  }

  return new Slice(await scaleAll(slice.content), slice.openStart, slice.openEnd);
}

/** The data: URL to store. If there is none, the user has been told why. */
async function storedForm(
  name: string,
  read: () => Promise<string>,
  notify: Notify,
): Promise<string | undefined> {
  try {
    const original = await read();
    const scaled = await scaleDown(original);
    if (scaled !== original && original.startsWith('data:image/gif'))
      notify(`${name} was scaled down to a still image, because it is too large to keep as a GIF.`);
    return scaled;
  } catch (error) {
    const reason = error instanceof UnusableImage ? error.message : 'this browser could not scale it down';
    notify(`${name} was not added, because ${reason}.`);
    return undefined;
  }
}
