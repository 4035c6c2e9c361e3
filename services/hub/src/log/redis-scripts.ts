import { EPOCH_TTL_MS, OWN_FOLLOW_TTL_MS } from '../timing/cluster.ts';
import type { Entry } from './log.ts';

/**
 * All that a hub keeps in Redis. Each key starts with the name of its shard, `weft:{INSTALLATION:SHARD}`,
 * which is a hash tag, so that one script may serve all of a shard's documents.
 *
 *   :log:KEY        stream of a document's updates; an entry's first field is named by its format, and its second is `credits`
 *   :followers:KEY  set of the hubs that have the document open
 *   :dirty          the documents that have a stream, by when it was made, claimed for a checkpoint or trimmed
 *   :node:N         hash of a hub's `epoch`, the sequence numbers of its last exchange (`turns`) and notice (`notices`),
 *                   the `server` that it joined, and whether it has `vouched` that all its edits are there or in Postgres
 */

export const RECORD_FORMAT = 1;

/**
 * The kinds of record that a hub sends in an exchange. The first three are also relayed to the document's other
 * followers.
 */
export const Kind = {
  update: 1,
  /** An update that is too large to publish. Its bytes are its id in the stream. */
  pointer: 2,
  message: 3,
  follow: 4,
  leave: 5,
  /** Starts an epoch. */
  join: 6,
  vouch: 7,
  /** The credits of the update that follows. They are stored and relayed with that update. */
  credits: 8,
} as const;

export interface LogRecord {
  readonly kind: (typeof Kind)[keyof typeof Kind];
  readonly key: number;
  readonly bytes?: Uint8Array;
}

export function recordsOf(entries: readonly Entry[]): LogRecord[] {
  const records: LogRecord[] = [];
  for (const { key, bytes, credits } of entries) {
    if (credits) records.push({ kind: Kind.credits, key, bytes: credits });
    records.push({ kind: Kind.update, key, bytes });
  }
  return records;
}

const HEADER_BYTES = 13;
const PUBLISHED_BYTES = 256 * 1024;

/** One value for a whole commit, because the client and Lua both pay for each argument. */
export function encodeRecords(records: readonly LogRecord[]): Buffer {
  const buffer = Buffer.allocUnsafe(
    records.reduce((sum, { bytes }) => sum + HEADER_BYTES + (bytes?.length ?? 0), 0),
  );
  let at = 0;
  for (const { kind, key, bytes } of records) {
    at = buffer.writeUInt32BE(bytes?.length ?? 0, buffer.writeDoubleBE(key, buffer.writeUInt8(kind, at)));
    if (bytes) buffer.set(bytes, at);
    at += bytes?.length ?? 0;
  }
  return buffer;
}

export interface Notice {
  readonly format: number;
  readonly shard: number;
  readonly epoch: number;
  readonly count: number;
  readonly records: Required<LogRecord>[];
}

export function decodeNotice(buffer: Buffer): Notice {
  const format = buffer.readUInt8(0);
  const records: Required<LogRecord>[] = [];
  for (let at = 18; format === RECORD_FORMAT && at < buffer.length; ) {
    const end = at + HEADER_BYTES + buffer.readUInt32BE(at + 9);
    const kind = buffer.readUInt8(at) as LogRecord['kind'];
    records.push({ kind, key: buffer.readDoubleBE(at + 1), bytes: buffer.subarray(at + HEADER_BYTES, end) });
    at = end;
  }
  return {
    format,
    shard: buffer.readUInt8(1),
    epoch: buffer.readDoubleBE(2),
    count: buffer.readDoubleBE(10),
    records,
  };
}

/** Lua that identifies one run of one Redis server. Without the right to `INFO`, all servers look the same. */
const SERVER = `
local function server()
  local info = redis.pcall('INFO', 'server')
  return type(info) == 'string' and info:match('run_id:(%x+)') or ''
end`;

/**
 * Returns each named hub's epoch, and whether it has vouched. A replica that takes over, or a server that restarts
 * from its disk, may have the `vouched` flag but lack later edits. So the flag counts only on the server where it was set.
 */
export const STATES = `${SERVER}
local here, states = server(), {}
for index, node in ipairs(ARGV) do
  local state = redis.call('HMGET', KEYS[1] .. ':node:' .. node, 'epoch', 'vouched', 'server')
  states[index] = {state[1], state[2] == '1' and state[3] == here and 1 or 0}
end
return states`;

/**
 * Applies a hub's records, and publishes one numbered notice to each other hub that they concern.
 * Returns the exchange's sequence number (0 if Redis does not know the epoch), how many notices were sent to the hub,
 * and how many hubs were told. An exchange of no records is a heartbeat: it also checks that this is the server that the hub joined.
 */
export const EXCHANGE = `${SERVER}
local base, shard, channel, me, epoch, records = KEYS[1], ARGV[1], ARGV[2], ARGV[3], ARGV[4], ARGV[5]
local own = base .. ':node:' .. me
if records:byte(1) == ${Kind.join} then redis.call('HSET', own, 'epoch', epoch, 'turns', 0, 'notices', 0, 'vouched', 0, 'server', server()) end
local state = redis.call('HMGET', own, 'epoch', 'notices', 'server')
if state[1] ~= epoch or (records == '' and state[3] ~= server()) then return {0, 0, 0} end
local sequence = redis.call('HINCRBY', own, 'turns', 1)
redis.call('PEXPIRE', own, ${EPOCH_TTL_MS})
if records == '' then redis.call('PEXPIRE', base .. ':followers:-' .. me, ${OWN_FOLLOW_TTL_MS}) end

local notices, epochs, at = {}, {}, 1
-- Every hub follows key 0.
local alone = #records > 0 and table.concat(redis.call('SMEMBERS', base .. ':followers:0'), ' ') == me
while at <= #records do
  local kind, number, size, from = struct.unpack('>BdI4', records, at)
  local credits = ''
  if kind == ${Kind.credits} then
    credits = records:sub(from, from + size - 1)
    kind, number, size, from = struct.unpack('>BdI4', records, from + size)
  end
  local key, stop = string.format('%d', number), from + size - 1
  local followers = (kind ~= ${Kind.update} or not alone) and base .. ':followers:' .. key
  local relayed
  if kind == ${Kind.update} then
    local stream, bytes = base .. ':log:' .. key, records:sub(from, stop)
    local id = redis.call('XADD', stream, 'NOMKSTREAM', '*', '${RECORD_FORMAT}', bytes, 'credits', credits)
    if not id then
      id = redis.call('XADD', stream, '*', '${RECORD_FORMAT}', bytes, 'credits', credits)
      redis.call('ZADD', base .. ':dirty', id:match('%d+'), key)
    end
    if not alone then
      relayed = size > ${PUBLISHED_BYTES} and struct.pack('>BdI4', ${Kind.pointer}, number, #id) .. id or records:sub(at, stop)
    end
  elseif kind == ${Kind.message} then relayed = records:sub(at, stop)
  elseif kind == ${Kind.follow} then
    redis.call('SADD', followers, me)
    -- Nobody else would clear the key of a dead hub's own messages.
    if number < 0 then redis.call('PEXPIRE', followers, ${OWN_FOLLOW_TTL_MS}) end
  elseif kind == ${Kind.leave} then redis.call('SREM', followers, me)
  elseif kind == ${Kind.vouch} then redis.call('HSET', own, 'vouched', 1) end
  if relayed and not alone then
    for _, node in ipairs(redis.call('SMEMBERS', followers)) do
      if node ~= me then
        if epochs[node] == nil then epochs[node] = redis.call('HGET', base .. ':node:' .. node, 'epoch') end
        if not epochs[node] then redis.call('SREM', followers, node)
        elseif notices[node] then table.insert(notices[node], relayed)
        else notices[node] = {relayed} end
      end
    end
  end
  at = stop + 1
end

local told = 0
for node, list in pairs(notices) do
  local count = redis.call('HINCRBY', base .. ':node:' .. node, 'notices', 1)
  redis.call('PUBLISH', channel .. node, struct.pack('>BBdd', ${RECORD_FORMAT}, shard, epochs[node], count) .. table.concat(list))
  told = told + 1
end
return {sequence, tonumber(state[2]), told}`;

/**
 * Returns the documents whose streams are at least a given age. It resets their age, so that only one hub checkpoints
 * each.
 */
export const CLAIM = `
local dirty, time = KEYS[1] .. ':dirty', redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local due = redis.call('ZRANGEBYSCORE', dirty, 0, now - ARGV[1], 'LIMIT', 0, ARGV[2])
-- A Redis that is out of memory refuses this, and needs the checkpoint all the more.
for _, key in ipairs(due) do redis.pcall('ZADD', dirty, now + 1, key) end
return due`;

/**
 * Trims a stream up to an entry. If that entry is gone, the stream was already trimmed or is a new one, and is left
 * alone. Of the hubs named, it also removes from the followers those that Redis has forgotten.
 */
export const TRIM = `
local base, key, last = KEYS[1], ARGV[1], ARGV[2]
local stream = base .. ':log:' .. key
if #redis.call('XRANGE', stream, last, last) > 0 then
  redis.call('XTRIM', stream, 'MINID', last)
  redis.call('XDEL', stream, last)
  redis.call('ZADD', base .. ':dirty', 'XX', 'GT', last:match('%d+'), key)
end
if redis.call('XLEN', stream) == 0 then
  redis.call('DEL', stream)
  redis.call('ZREM', base .. ':dirty', key)
end
for index = 3, #ARGV do
  if redis.call('EXISTS', base .. ':node:' .. ARGV[index]) == 0 then
    redis.call('SREM', base .. ':followers:' .. key, ARGV[index])
  end
end`;
