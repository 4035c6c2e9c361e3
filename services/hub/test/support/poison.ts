const text = (string) => [string.length, ...Buffer.from(string)];

/**
 * An update that parses, but throws when Yjs applies it. It splits a map's value in two and then replaces the
 * map, so that Yjs collects a half that it never deleted. With `after`, an id, it first waits for that item.
 * It starts at `clock` of its client. All numbers must be below 128.
 */
export function poison({ client = 99, clock = 0, after } = {}) {
  const root = [1, ...text('poison')];
  const anchor = after ? [0x81, after.client, after.clock, 1] : [0x01, ...root, 1];
  const map = [0x27, ...root, ...text(`map${client}`), 1];
  const value = [0x24, 0, client, clock + 1, ...text('key'), ...text('ab')];
  const split = [0x84, client, clock + 2, ...text('c')];
  const replacement = [0x88, client, clock + 1, 1, 126];
  return Uint8Array.of(1, 5, client, clock, ...anchor, ...map, ...value, ...split, ...replacement, 0);
}

/** The one struct of `poison` that throws, as an update. */
export const fault = (client = 99) => Buffer.of(1, 1, client, 5, 0x88, client, 1, 1, 126, 0);
