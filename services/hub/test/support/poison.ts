/** A number as lib0 writes it. */
const uint = (number) => (number < 128 ? [number] : [(number & 127) | 128, ...uint(number >> 7)]);
const text = (string) => [string.length, ...Buffer.from(string)];

/**
 * An update that parses, but throws when Yjs applies it. It splits a map's value in two and then replaces the
 * map, so that Yjs collects a half that it never deleted. With `after`, an id, it first waits for that item.
 * It starts at `clock` of its client. All numbers but `client` must be below 128.
 */
export function poison({ client = 99, clock = 0, after } = {}) {
  const id = uint(client);
  const root = [1, ...text('poison')];
  const anchor = after ? [0x81, after.client, after.clock, 1] : [0x01, ...root, 1];
  const map = [0x27, ...root, ...text(`map${client}`), 1];
  const value = [0x24, 0, ...id, clock + 1, ...text('key'), ...text('ab')];
  const split = [0x84, ...id, clock + 2, ...text('c')];
  const replacement = [0x88, ...id, clock + 1, 1, 126];
  return Uint8Array.of(1, 5, ...id, clock, ...anchor, ...map, ...value, ...split, ...replacement, 0);
}

/** The same fault in an update that looks like ordinary editing, so that no hub tries it first. */
export function disguisedPoison({ client = 99, clock = 0 } = {}) {
  const id = uint(client);
  const map = [0x27, 1, ...text('poison'), ...text(`map${client}`), 1];
  const first = [0x28, 0, ...id, clock, ...text('key'), 1, 126];
  // It has no key of its own, and takes that of the item before.
  const value = [0x84, ...id, clock + 1, ...text('ab')];
  const split = [0x84, ...id, clock + 2, ...text('c')];
  const replacement = [0x88, ...id, clock, 1, 126];
  return Uint8Array.of(1, 5, ...id, clock, ...map, ...first, ...value, ...split, ...replacement, 0);
}

/** The one struct of `poison` that throws, as an update. */
export const fault = (client = 99) => Buffer.of(1, 1, client, 5, 0x88, client, 1, 1, 126, 0);

/** Logs updates as a hub that checks nothing would. The document must exist. Open rooms hear of them. */
export function plant(server, id, ...updates) {
  return server.sql(
    `insert into weft.updates (document, format, data, node)
     select key, 1, data, -1 from weft.documents, unnest($2::bytea[]) as data where id = $1`,
    [id, updates.map((update) => Buffer.from(update))],
  );
}
