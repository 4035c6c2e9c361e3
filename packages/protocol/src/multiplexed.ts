import { encodeUtf8 } from 'lib0/string';
import type { WeftError } from './errors.ts';
import { decodeBody, type Frame, type Message } from './frames.ts';
import { decodeText, Reader } from './reader.ts';
import { MAX_UINT_BYTES, Writer } from './writer.ts';

// The protocol of Hocuspocus: each frame is a key, which names a document, and then a message.

/** A client that offers this subprotocol is sent the details of errors, and may ping. */
export const SUBPROTOCOL = 'weft.v1';

export const Type = {
  sync: 0,
  presence: 1,
  auth: 2,
  syncReply: 4,
  stateless: 5,
  close: 7,
  status: 8,
  system: 100,
} as const;
export const Auth = { token: 0, denied: 1, accepted: 2 } as const;
/** A ping or a pong is a whole frame of one byte, with no key. */
export const PING = 9;
export const PONG = 10;

export type MultiplexedMessage =
  | Message
  | { readonly type: 'token' | 'denied' | 'accepted' | 'stateless' | 'system'; readonly text: string }
  | { readonly type: 'status'; readonly saved: boolean }
  | { readonly type: 'close' };

/** What a `system` message holds, as JSON. */
export interface SystemError {
  readonly type: 'system';
  readonly event: 'error';
  readonly data: {
    readonly error_code: string;
    readonly message: string;
    readonly details: Record<string, unknown>;
    readonly recoverable: boolean;
    readonly timestamp: string;
  };
}

export function joinKey(key: string, message: Uint8Array): Uint8Array {
  const prefix = fields(key);
  return new Writer(prefix.length + message.length).raw(prefix).raw(message).finish();
}

/** The message is decoded separately, so that a bad message ends only its own document's session. */
export function splitKey(frame: Uint8Array): [key: string, message: Uint8Array] {
  const reader = new Reader(frame);
  return [decodeText(reader.bytes()), frame.subarray(reader.position)];
}

export function decodeMultiplexed(message: Uint8Array): MultiplexedMessage {
  const reader = new Reader(message);
  const text = (): string => (reader.position < message.length ? decodeText(reader.bytes()) : '');
  const type = reader.uint();
  switch (type) {
    case Type.auth: {
      const kind = (['token', 'denied', 'accepted'] as const)[reader.uint()];
      return kind ? { type: kind, text: text() } : { type: 'unknown' };
    }
    case Type.stateless:
      return { type: 'stateless', text: text() };
    case Type.system:
      return { type: 'system', text: text() };
    case Type.close:
      return { type: 'close' };
    case Type.status:
      return { type: 'status', saved: reader.byte() === 1 };
    default:
      return decodeBody(type === Type.syncReply ? Type.sync : type, reader);
  }
}

/** Writes numbers, strings and bytes in a row: a key, or a message. */
export function fields(...values: readonly (number | string | Uint8Array)[]): Uint8Array {
  const parts = values.map((value) => (typeof value === 'string' ? encodeUtf8(value) : value));
  const size = parts.reduce<number>(
    (sum, part) => sum + MAX_UINT_BYTES + (typeof part === 'number' ? 0 : part.length),
    0,
  );
  const writer = new Writer(size);
  for (const part of parts) {
    if (typeof part === 'number') writer.uint(part);
    else writer.bytes(part);
  }
  return writer.finish();
}

export function systemFrame({ code, message, details, recoverable }: WeftError): Frame {
  const data = { error_code: code, message, details, recoverable, timestamp: new Date().toISOString() };
  return [
    fields(Type.system, JSON.stringify({ type: 'system', event: 'error', data } satisfies SystemError)),
  ];
}
