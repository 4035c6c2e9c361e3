import fc from 'fast-check';
import { createDecoder, readVarUint } from 'lib0/decoding';
import * as encoding from 'lib0/encoding';
import { expect, test } from 'vitest';
import { readAuthMessage } from 'y-protocols/auth';
import { Awareness, encodeAwarenessUpdate } from 'y-protocols/awareness';
import { writeUpdate } from 'y-protocols/sync';
import * as Y from 'yjs';
import {
  decodeMessage,
  deniedFrame,
  parsePresenceState,
  presenceFrame,
  syncFrame,
  WeftError,
} from '../src/index.ts';
import { holds, mutations } from './histories.ts';

const stock = (type, write) =>
  Buffer.from(
    encoding.encode((encoder) => {
      encoding.writeVarUint(encoder, type);
      write(encoder);
    }),
  );

test.each([0, 127, 128, 65_536, 65_537])(
  'an update of %i bytes is framed as y-protocols frames it',
  (size) => {
    const payload = Buffer.alloc(size, 7);
    const frame = stock(0, (encoder) => writeUpdate(encoder, payload));
    expect(Buffer.concat(syncFrame('update', payload)).equals(frame)).toBe(true);
    expect(payload.equals(decodeMessage(frame).payload)).toBe(true);
  },
);

test('presence is read and written as y-protocols writes it', () => {
  holds(100, fc.dictionary(fc.string(), fc.jsonValue({ maxDepth: 3 })), (state) => {
    const awareness = new Awareness(new Y.Doc());
    awareness.setLocalState(state);
    const payload = encodeAwarenessUpdate(awareness, [awareness.clientID]);
    awareness.destroy();
    const frame = stock(1, (encoder) => encoding.writeVarUint8Array(encoder, payload));
    const { entries } = decodeMessage(frame);
    expect(entries).toMatchObject([{ client: awareness.clientID, clock: 1 }]);
    expect(JSON.stringify(parsePresenceState(entries[0]))).toBe(JSON.stringify(state));
    expect(Buffer.concat(presenceFrame(entries))).toEqual(frame);
  });
});

test('y-protocols reads the reason of a denial', () => {
  const decoder = createDecoder(Buffer.concat(deniedFrame('Verrouillé')));
  const reasons = [];
  expect(readVarUint(decoder)).toBe(2);
  readAuthMessage(decoder, new Y.Doc(), (_, reason) => reasons.push(reason));
  expect(reasons).toEqual(['Verrouillé']);
});

test('a message of an unknown type is no error, but an empty one or an unknown sync step is', () => {
  expect(decodeMessage(Uint8Array.of(99, 1))).toEqual({ type: 'unknown' });
  expect(decodeMessage(Uint8Array.of(3))).toEqual({ type: 'query-presence' });
  expect(() => decodeMessage(Uint8Array.of())).toThrow('cut off');
  expect(() => decodeMessage(Uint8Array.of(0, 3, 0))).toThrow('unknown type');
});

test('a presence state must be JSON of at most 64 KiB', () => {
  const read = (text) => parsePresenceState({ client: 1, clock: 1, json: Buffer.from(text) });
  expect(read(`"${'x'.repeat(65_534)}"`)).toHaveLength(65_534);
  expect(() => read(`"${'x'.repeat(65_535)}"`)).toThrow('over 65536 bytes');
  expect(() => read('{name}')).toThrow('not JSON');
});

test('a mutated frame is read or refused, and never fails in another way', () => {
  const frames = [
    syncFrame('step1', Uint8Array.of(1, 7, 3)),
    presenceFrame([{ client: 7, clock: 1, json: Buffer.from('{}') }]),
  ];
  holds(2000, fc.constantFrom(...frames), mutations, (frame, mutate) => {
    try {
      decodeMessage(mutate(Buffer.concat(frame)));
    } catch (error) {
      expect(error).toBeInstanceOf(WeftError);
    }
  });
});
