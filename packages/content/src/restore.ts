import * as Y from 'yjs';
import { Patcher } from './patch/patcher.ts';
import { emptyRoot, rootShape, rootShapes, type Shared } from './shape.ts';

/** Makes a document read as an earlier state of it did, by the least edit. */
export function restore(doc: Y.Doc, earlier: Y.Doc): void {
  const wanted = rootShapes(earlier);
  const patcher = new Patcher(false);
  for (const [name, have] of rootShapes(doc)) {
    // A text of nothing but embedded types cannot be told from an array of them.
    const items = wanted.get(name)?.kind === 'array' ? wanted.get(name)?.items : undefined;
    if (have.kind === 'text' && items?.every(({ source }) => source))
      wanted.set(name, { kind: 'text', runs: items.map((insert) => ({ insert, format: {} })) });
    if (wanted.get(name)?.kind === have.kind) continue;
    patcher.patch(have, { kind: have.kind });
    forgetType(doc, name);
  }
  for (const [name, want] of wanted)
    patcher.patch(rootShape(doc, name) ?? emptyRoot(doc, name, want.kind), want);
}

/** A root may come back as another type, and a Y.Doc holds on to the first that it was asked for. */
function forgetType(doc: Y.Doc, name: string): void {
  const { _map, _start, _length } = doc.share.get(name) as Shared;
  const root = Object.assign(new Y.AbstractType(), { doc, _map, _start, _length });
  for (let item = _start; item; item = item.right) item.parent = root;
  for (const last of _map.values())
    for (let item: Y.Item | null = last; item; item = item.left) item.parent = root;
  doc.share.set(name, root as Shared);
}
