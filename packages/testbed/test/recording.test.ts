import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, expect, test } from 'vitest';
import { authorDoc, editsOf, keystrokes, take, textOf } from '../src/clients/edits.ts';
import { generateTyping } from '../src/clients/generated-typing.ts';
import { readRecording } from '../src/clients/recording.ts';
import { tempFolder } from '../src/servers/child.ts';
import { concurrent, sequential } from './recordings.ts';

const folder = tempFolder('recordings');
afterAll(folder.remove);

function read(content) {
  const file = join(folder.path, 'recording.json');
  writeFileSync(file, content.constructor === Object ? JSON.stringify(content) : content);
  return readRecording(file);
}
const played = async (content) => textOf(editsOf(await read(content)).map(({ update }) => update));
const json = JSON.stringify(sequential, null, 2);

test.each([
  ['plain', json],
  ['gzipped', gzipSync(json)],
  ['with a byte-order mark and CRLF', `\ufeff${json.replaceAll('\n', '\r\n')}`],
  ['gzipped with a byte-order mark', gzipSync(`\ufeff${json}`)],
  ['in UTF-16', Buffer.from(`\ufeff${json}`, 'utf16le')],
  ['in UTF-16 with no mark', Buffer.from(json, 'utf16le')],
  ['in big-endian UTF-16', Buffer.from(`\ufeff${json}`, 'utf16le').swap16()],
])('positions count code points in a recording saved %s', async (_, content) => {
  expect(await played(content)).toBe('😀 café!');
});

test('each author edits the text as they had seen it', async () => {
  expect(await played(concurrent)).toBe('>> a😀c!?');
});

const only = (...txns) => ({ endContent: 'a', txns });
const typed = { patches: [[0, 0, 'a']] };

test.each([
  ['it is empty', ''],
  ['it is not JSON', json.slice(0, -5)],
  ['damaged or cut off', gzipSync(json).subarray(0, 40)],
  ['ZIP archive', 'PK\x03\x04'],
  ['Git LFS pointer', 'version https://git-lfs.github.com/spec/v1'],
  ['save it as UTF-8', Buffer.from('{"endContent":"café"}', 'latin1')],
  ['the top level is wrong', '[]'],
  ['endContent is wrong', { txns: [typed] }],
  ['txns is wrong', only()],
  ['txns[1].patches[0][0] is wrong', only(typed, { patches: [[-1, 0, 'a']] })],
  ['txns[1] reaches past the end', only(typed, { patches: [[1, 1, '']] })],
  ['txns[1] reaches past the end', only({ patches: [[0, 0, '😀']] }, { patches: [[2, 0, 'a']] })],
  ['txns[0] has a parent that is not before it', only({ ...typed, parents: [0] })],
  ["txns[1] does not follow its agent's txns[0]", only(typed, { ...typed, parents: [] })],
  ['do not lead to endContent', only(typed, typed)],
])('a bad recording is refused: %s', async (message, content) => {
  await expect(played(content)).rejects.toThrow(message);
});

test('a path that is no file is named', async () => {
  await expect(readRecording('absent.json')).rejects.toThrow('absent.json: there is no such file');
  await expect(readRecording(folder.path)).rejects.toThrow('it is a folder');
});

test('a recording repeats after its own end, without its empty transaction', async () => {
  const keys = keystrokes(await read(sequential), authorDoc(0));
  expect(textOf(take(keys, 6))).toBe('😀 café!😀 café!');
});

test('a recording of several authors is not typed as one', async () => {
  const keys = keystrokes(await read(concurrent), authorDoc(0));
  expect(() => keys.next()).toThrow('has several authors');
});

test('generated typing is repeatable, and deletes too', () => {
  const recording = generateTyping(1000);
  expect(editsOf(recording)).toHaveLength(1000);
  expect(recording.endContent.length).toBeLessThan(900);
  expect(generateTyping(1000)).toEqual(recording);
});
