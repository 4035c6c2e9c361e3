import * as Y from 'yjs';

export type Content = Y.Item['content'];

/** Whether an item is deleted, and by whom. */
export type Fate =
  | 'alive'
  /** By one of the edits that are being reverted. */
  | 'deleted-by-user'
  /** By Yjs: it lost to a concurrent value of its key, or was put into a type that had been deleted meanwhile. */
  | 'displaced'
  | 'deleted-by-revert'
  | 'deleted-by-other';

/** What a shared type holds or once held. */
export interface Branch {
  children: Part[];
  /** For each key its values, oldest first. */
  entries: ReadonlyMap<string, Part[]>;
}

/** An item that has one author and one fate, and what the revert is to do with it. */
export interface Part extends Branch {
  /** Absent if the revert adds this part, to keep formats or structure sound. */
  readonly item?: Y.Item;
  readonly content: Content;
  /** Whether one of the edits that are being reverted inserted it. */
  readonly own: boolean;
  readonly fate: Fate;
  /** Whether the part is still there, or was deleted only because its parent was. */
  readonly standing: boolean;
  /** Whether the part is there after the revert. A wanted part that the user inserted is called a shell. */
  wanted: boolean;
  /** Whether its copy goes where it is listed, and not beside the original. */
  moved?: boolean;
}

export const NO_ENTRIES: Branch['entries'] = new Map();

export function newPart(content: Content, children: Part[] = [], entries = NO_ENTRIES): Part {
  return { content, own: false, fate: 'alive', standing: true, wanted: true, children, entries };
}

/** Whether the part would be there if the user had deleted nothing. */
export const isPresent = ({ fate, standing }: Part): boolean => standing || fate === 'deleted-by-user';
export const isWanted = ({ wanted }: Part): boolean => wanted;
export const isMissing = ({ content }: Part): boolean => content instanceof Y.ContentDeleted;
export const isFormat = ({ content }: Part): boolean => content instanceof Y.ContentFormat;

export const typeOf = (part: Part | undefined): unknown =>
  part?.content instanceof Y.ContentType ? part.content.type : undefined;

/** The value that a key has if its type is kept. */
export function entryOf({ entries }: Branch, key: string): unknown {
  const values = entries.get(key) ?? [];
  return (values.findLast(isWanted) ?? values.at(-1))?.content.getContent().at(-1);
}

/** An editor's name for a node, in lower case and without separators, so that `list_item` is `listItem`. */
export function nameOf(part: Part | undefined): string {
  const type = typeOf(part);
  if (!part || !type) return '';
  const name = type instanceof Y.XmlElement ? type.nodeName : entryOf(part, '__type');
  return typeof name === 'string' ? name.toLowerCase().replace(/[-_]/g, '') : '';
}

/** Parts that the revert keeps, or could keep without bringing back what the user had discarded. */
export const candidates = ({ children }: Branch): Part[] =>
  children.filter((child) => (child.wanted || child.standing) && !isFormat(child) && !isMissing(child));
