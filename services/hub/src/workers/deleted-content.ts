import { compose, type Id, type Run, Spans, scanUpdate, type Update } from '@weft/protocol';
import { length } from 'lib0/encoding';
import * as Y from 'yjs';
import { type Struct, structsOf } from './build.ts';

// Yjs's garbage collection leaves a deleted item in its place, with no content. Of the items inside a deleted type
// it leaves only the ids. So each compaction saves what it drops, and a revert puts that back into the snapshot.

const hasContent = (struct: Struct): boolean =>
  struct instanceof Y.Item && !(struct.content instanceof Y.ContentDeleted);

/** Returns the items that garbage collection will strip, if any. Call this before the transaction ends. */
export function aboutToBeDropped({ store }: Y.Doc): Uint8Array | undefined {
  const dropped: Struct[] = [];
  for (const structs of store.clients.values()) {
    for (const struct of structs) {
      if (!(struct instanceof Y.Item) || !struct.deleted) continue;
      // Inside a deleted type, even an item with no content is needed, because its neighbours refer to it.
      if (hasContent(struct) || (struct.parent as Y.AbstractType<unknown>)._item?.deleted)
        dropped.push(struct);
    }
  }
  return dropped.length > 0 ? encode(dropped, new Map()) : undefined;
}

/** Puts the saved content back into a snapshot's deleted items. */
export function withDeletedContent(snapshot: Uint8Array, saved: readonly Uint8Array[]): Uint8Array {
  if (saved.length === 0) return snapshot;
  const [contents, places] = [new Spans<Struct>(), new Spans<Struct>()];
  for (const struct of saved.flatMap(structsOf)) {
    const { client, clock } = struct.id;
    (hasContent(struct) ? contents : places).add(client, clock, clock + struct.length, struct);
  }

  const structs: Struct[] = [];
  for (const struct of structsOf(snapshot)) {
    const { client } = struct.id;
    const end = struct.id.clock + struct.length;
    if (hasContent(struct)) structs.push(struct);
    else {
      for (let { clock } = struct.id; clock < end; ) {
        const [content, place] = [contents.at({ client, clock }), places.at({ client, clock })];
        const count = Math.min(end - clock, content.length, content.value ? content.length : place.length);
        structs.push(slice(content.value ?? place.value ?? struct, { client, clock }, count));
        clock += count;
      }
    }
  }
  return encode(structs, scanUpdate(snapshot).deletes);
}

/** As Yjs splits an item: the later part follows the clock before it. */
function slice(struct: Struct, { client, clock }: Id, count: number): Struct {
  if (count === struct.length) return struct;
  if (struct instanceof Y.GC) return new Y.GC(Y.createID(client, clock), count);
  const offset = clock - struct.id.clock;
  const content = offset > 0 ? struct.content.copy().splice(offset) : struct.content.copy();
  if (count < content.getLength()) content.splice(count);
  const origin = offset > 0 ? Y.createID(client, clock - 1) : struct.origin;
  const { rightOrigin, parent, parentSub } = struct;
  return new Y.Item(Y.createID(client, clock), null, origin, null, rightOrigin, parent, parentSub, content);
}

/** Each client's structs must ascend. */
function encode(structs: readonly Struct[], deletes: Update['deletes']): Uint8Array {
  const encoder = new Y.UpdateEncoderV1();
  const ends = structs.map((struct) => {
    struct.write(encoder, 0);
    return length(encoder.restEncoder);
  });
  const source = encoder.toUint8Array();
  const runs = structs.map(
    ({ id: { client, clock }, length: count }, index): Run => ({
      client,
      from: clock,
      to: clock + count,
      structs: 1,
      source,
      start: ends[index - 1] ?? 0,
      end: ends[index] as number,
    }),
  );
  return compose(runs, deletes).bytes;
}
