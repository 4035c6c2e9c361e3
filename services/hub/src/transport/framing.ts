import type { Frame } from '@weft/protocol';

/** FIN, and the opcode for binary. See RFC 6455, section 5.2. */
const WHOLE_BINARY = 0x82;
const LENGTH_IN_16_BITS = 126;
const LENGTH_IN_64_BITS = 127;

let latest: { readonly messages: readonly Frame[]; readonly bytes: Buffer } | undefined;

/**
 * Whole binary messages as a server puts them on the wire, in one buffer that must not be changed.
 * A room sends the same messages to one member after another, so the latest result is reused.
 */
export function frameMessages(messages: readonly Frame[]): Buffer {
  if (!latest || !areSame(messages, latest.messages))
    latest = { messages: [...messages], bytes: encode(messages) };
  return latest.bytes;
}

function areSame(some: readonly Frame[], others: readonly Frame[]): boolean {
  return some.length === others.length && some.every((message, index) => message === others[index]);
}

function encode(messages: readonly Frame[]): Buffer {
  const parts: Uint8Array[] = [];
  for (const message of messages) {
    let length = 0;
    for (const part of message) length += part.length;
    parts.push(header(length), ...message);
  }
  return Buffer.concat(parts);
}

function header(length: number): Uint8Array {
  if (length < LENGTH_IN_16_BITS) return Uint8Array.of(WHOLE_BINARY, length);
  if (length <= 0xffff) return Uint8Array.of(WHOLE_BINARY, LENGTH_IN_16_BITS, length >> 8, length & 0xff);
  const bytes = Buffer.from([WHOLE_BINARY, LENGTH_IN_64_BITS, 0, 0, 0, 0, 0, 0, 0, 0]);
  bytes.writeBigUInt64BE(BigInt(length), 2);
  return bytes;
}
