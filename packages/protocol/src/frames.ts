import { encodeUtf8 } from 'lib0/string';
import { WeftError } from './errors.ts';
import { malformed, Reader } from './reader.ts';
import { checkNesting, MAX_NESTING, parseJson } from './values.ts';
import { MAX_UINT_BYTES, Writer } from './writer.ts';

const MAX_PRESENCE_BYTES = 64 * 1024;

const SYNC = 0;
const PRESENCE = 1;
const AUTH = 2;
const QUERY_PRESENCE = 3;
const SYNC_STEPS = ['step1', 'step2', 'update'] as const;

export type SyncStep = (typeof SYNC_STEPS)[number];

export interface PresenceEntry {
  readonly client: number;
  readonly clock: number;
  /** The state as UTF-8 JSON; `null` in JSON says that the client left. */
  readonly json: Uint8Array;
}

/** A y-websocket message. Its bytes are views of the frame. */
export type Message =
  | { readonly type: SyncStep; readonly payload: Uint8Array }
  | { readonly type: 'presence'; readonly entries: PresenceEntry[] }
  | { readonly type: 'query-presence' }
  | { readonly type: 'unknown' };

export function decodeMessage(frame: Uint8Array): Message {
  const reader = new Reader(frame);
  return decodeBody(reader.uint(), reader);
}

/** The types that both protocols share. */
export function decodeBody(type: number, reader: Reader): Message {
  if (type === QUERY_PRESENCE) return { type: 'query-presence' };
  if (type !== SYNC && type !== PRESENCE) return { type: 'unknown' };
  const step = type === SYNC ? SYNC_STEPS[reader.uint()] : 'presence';
  if (!step) throw malformed('the sync step has an unknown type');
  const payload = reader.bytes();
  reader.end();
  return step === 'presence' ? { type: step, entries: decodePresence(payload) } : { type: step, payload };
}

function decodePresence(payload: Uint8Array): PresenceEntry[] {
  const reader = new Reader(payload);
  const entries: PresenceEntry[] = [];
  for (let left = reader.count(); left > 0; left--) {
    entries.push({ client: reader.uint(), clock: reader.uint(), json: reader.bytes() });
  }
  reader.end();
  return entries;
}

/** This is separate from decoding the message, because most entries are echoes that are dropped unread. */
export function parsePresenceState(
  { json }: PresenceEntry,
  { maxPresenceBytes = MAX_PRESENCE_BYTES, maxNesting = MAX_NESTING } = {},
): unknown {
  if (json.length > maxPresenceBytes) {
    throw new WeftError('OPERATION_REJECTED', `A presence state is over ${maxPresenceBytes} bytes.`);
  }
  const gauge = { nesting: 0 };
  const state = parseJson(json, gauge);
  checkNesting(gauge.nesting, maxNesting);
  return state;
}

/** One message as a list of parts, so that a large payload is shared by all its recipients instead of being copied. */
export type Frame = readonly Uint8Array[];

const COPIED_BYTES = 64 * 1024;

export function syncFrame(step: SyncStep, payload: Uint8Array): Frame {
  const copied = payload.length <= COPIED_BYTES;
  const writer = new Writer(2 + MAX_UINT_BYTES + (copied ? payload.length : 0));
  writer.uint(SYNC).uint(SYNC_STEPS.indexOf(step)).uint(payload.length);
  return copied ? [writer.raw(payload).finish()] : [writer.finish(), payload];
}

/** An update message whose payload is these parts, which are not copied. */
export function updateFrame(parts: readonly Uint8Array[]): Frame {
  const size = parts.reduce((sum, part) => sum + part.length, 0);
  const header = new Writer(2 + MAX_UINT_BYTES).uint(SYNC).uint(SYNC_STEPS.indexOf('update')).uint(size);
  return [header.finish(), ...parts];
}

export function presenceFrame(entries: readonly PresenceEntry[]): Frame {
  const capacity = entries.reduce((sum, { json }) => sum + json.length + 3 * MAX_UINT_BYTES, MAX_UINT_BYTES);
  const payload = new Writer(capacity).uint(entries.length);
  for (const { client, clock, json } of entries) payload.uint(client).uint(clock).bytes(json);
  return [new Writer(1 + MAX_UINT_BYTES + payload.position).uint(PRESENCE).bytes(payload.finish()).finish()];
}

/** The permission-denied message of y-protocols. */
export function deniedFrame(reason: string): Frame {
  const text = encodeUtf8(reason);
  return [new Writer(2 + MAX_UINT_BYTES + text.length).uint(AUTH).uint(0).bytes(text).finish()];
}
