import { expect, test } from 'vitest';

const bytes = (...values) => Uint8Array.from(values);
const contents = async (log, key) => (await log.read(key)).entries.map((entry) => [...entry.bytes]);

/** What every log must do. `open` gives a log, and `create`, which makes a document and gives its key. */
export function logContract(open) {
  test("a read gives a document's entries, in order, and no other's", async () => {
    const { log, create } = await open();
    const [key, other] = [await create(), await create()];
    await log.append([
      { key, bytes: bytes(1, 0, 255) },
      { key: other, bytes: bytes(2) },
      { key, bytes: bytes(3) },
    ]);
    expect(await contents(log, key)).toEqual([[1, 0, 255], [3]]);
    expect(await contents(log, await create())).toEqual([]);
  });

  test('a large entry comes back whole', async () => {
    const { log, create } = await open();
    const key = await create();
    const large = Buffer.alloc(3_000_001, 'abcdefg');
    await log.append([{ key, bytes: large }]);
    expect((await log.read(key)).entries.map((entry) => large.equals(entry.bytes))).toEqual([true]);
  });

  test('a trim removes what was read and nothing later, and may run twice', async () => {
    const { log, create } = await open();
    const key = await create();
    await log.append([{ key, bytes: bytes(1) }]);
    const backlog = await log.read(key);
    await backlog.trim();
    await log.append([{ key, bytes: bytes(2) }]);
    await backlog.trim();
    expect(await contents(log, key)).toEqual([[2]]);
  });

  test('an append is taken just if its claim is', async () => {
    const { log, create } = await open();
    const key = await create();
    const appends = [1, 2].map((value) =>
      log.appendIf({ key, bytes: bytes(value) }, async () => value === 2),
    );
    expect([await Promise.all(appends), await contents(log, key)]).toEqual([[false, true], [[2]]]);
  });

  test('a read says when the last entry was logged', async () => {
    const { log, create } = await open();
    const key = await create();
    const before = Date.now();
    await log.append([{ key, bytes: bytes(1) }]);
    expect((await log.read(key)).editedAt.getTime()).toBeGreaterThanOrEqual(before - 1);
  });
}
