import { expect, test } from 'vitest';
import { Receiver } from 'ws';
import { frameMessages } from '../../src/transport/framing.ts';

/** The messages that a client of ws reads from the bytes. */
function read(bytes) {
  const messages = [];
  new Receiver().on('message', (message, binary) => messages.push(binary && message.toString())).write(bytes);
  return messages;
}

test.each([0, 1, 125, 126, 127, 65_535, 65_536])(
  'a message of %i bytes reads back, and so does the next',
  (size) => {
    const text = 'x'.repeat(size);
    const inParts = [Buffer.from('ne'), Buffer.from('xt')];
    expect(read(frameMessages([[Buffer.from(text)], inParts]))).toEqual([text, 'next']);
  },
);

test('the same messages are framed once, and a list that has changed is framed again', () => {
  const messages = [[Buffer.from('one')]];
  expect(frameMessages(messages)).toBe(frameMessages([...messages]));
  messages.push([Buffer.from('two')]);
  expect(read(frameMessages(messages))).toEqual(['one', 'two']);
  messages[0] = [Buffer.from('uno')];
  expect(read(frameMessages(messages))).toEqual(['uno', 'two']);
});
