import { readFile } from 'node:fs/promises';
import { gunzipSync } from 'node:zlib';
import { z } from 'zod';

const count = z.int().nonnegative();

const transactionSchema = z.object({
  /** Position, characters deleted, text inserted. A character is a code point. */
  patches: z.array(z.tuple([count, count, z.string()]).rest(z.unknown())),
  agent: count.default(0),
  /** The transactions that the author had seen. If absent: the one before. */
  parents: z.array(count).optional(),
  /** When it was typed. Some recordings have no times, or have them in a form of their own. */
  time: z.iso.datetime({ offset: true }).optional().catch(undefined),
});

const recordingSchema = z.object({
  startContent: z.string().default(''),
  endContent: z.string(),
  txns: z.array(transactionSchema).min(1),
});

export type Transaction = z.infer<typeof transactionSchema>;

/** Editing in the format of github.com/josephg/editing-traces. */
export interface Recording {
  /** What to call it in a message. */
  readonly name: string;
  readonly endContent: string;
  /** They start from an empty text. */
  readonly txns: readonly Transaction[];
}

/** Reads a recording in JSON, gzipped or not, whatever its file is called. */
export async function readRecording(file: string): Promise<Recording> {
  try {
    return { name: file, ...parse(decode(unzip(await readFile(file)))) };
  } catch (cause) {
    const { code = '', message } = cause as NodeJS.ErrnoException;
    const why = { ENOENT: 'there is no such file', EISDIR: 'it is a folder' }[code] ?? message;
    throw new Error(`Cannot read the recording ${file}: ${why}.`, { cause });
  }
}

function unzip(bytes: Buffer): Buffer {
  if (bytes.toString('latin1', 0, 4) === 'PK\x03\x04')
    throw new Error('it is a ZIP archive; unpack it first');
  if (bytes.toString('hex', 0, 2) !== '1f8b') return bytes;
  try {
    return gunzipSync(bytes);
  } catch {
    throw new Error('its gzip data is damaged or cut off');
  }
}

function decode(bytes: Buffer): string {
  // JSON starts with an ASCII character, so a zero byte gives UTF-16 away even with no byte-order mark.
  const mark = bytes.toString('hex', 0, 2);
  let encoding = 'utf-8';
  if (mark === 'fffe' || bytes[1] === 0) encoding = 'utf-16le';
  if (mark === 'feff' || bytes[0] === 0) encoding = 'utf-16be';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new Error('it is neither UTF-8 nor UTF-16 text; save it as UTF-8');
  }
}

function parse(text: string): Omit<Recording, 'name'> {
  if (text.trim() === '') throw new Error('it is empty');
  if (text.startsWith('version https://git-lfs'))
    throw new Error('it is a Git LFS pointer; run git lfs pull');
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (error) {
    throw new Error(`it is not JSON (${(error as Error).message.replace(/\s+/g, ' ')})`);
  }
  const { data, error } = recordingSchema.safeParse(json);
  if (error) {
    const { path, message } = error.issues[0] as z.core.$ZodIssue;
    throw new Error(`${z.core.toDotPath(path) || 'the top level'} is wrong (${message})`);
  }
  const { startContent, endContent, txns } = data;
  if (startContent) txns[0]?.patches.unshift([0, 0, startContent]);
  return { endContent, txns };
}
