import { WeftError } from '@weft/protocol';

const invalid = (message: string): WeftError => new WeftError('INVALID_OPERATION', message);
const quoted = (text: string): string => JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}…` : text);

/** Refuses what JSON.parse or Yjs would silently turn into something else. */
export function parseJson(text: string, maxNesting: number): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw invalid(`The body is not JSON: ${(error as Error).message}.`);
  }
  checkTokens(text, maxNesting);
  return value;
}

/** Checks the text of valid JSON, because the parsed value no longer shows a rounded number or a repeated key. */
function checkTokens(text: string, maxNesting: number): void {
  const tokens = /["{}[\]]|-?\d[\d.eE+-]*/g;
  const colon = /\s*:/y;
  /** The keys so far, of each object or array that is open. */
  const open: Set<string>[] = [];
  for (let match = tokens.exec(text); match; match = tokens.exec(text)) {
    const [token] = match;
    if (token === '{' || token === '[') {
      if (open.push(new Set()) > maxNesting) throw invalid(`A value is nested more than ${maxNesting} deep.`);
    } else if (token === '}' || token === ']') open.pop();
    else if (token === '"') {
      const end = endOfString(text, match.index);
      const string: string = JSON.parse(text.slice(match.index, end));
      if (/\p{Cs}/u.test(string))
        throw invalid('A string has half a surrogate pair, which Yjs cannot store.');
      tokens.lastIndex = end;
      colon.lastIndex = end;
      if (colon.test(text)) addKey(open.at(-1) as Set<string>, string);
    } else checkNumber(token);
  }
}

/** The offset after the JSON string whose opening quote is at `start`. */
export function endOfString(text: string, start: number): number {
  let at = start + 1;
  while (at < text.length && text[at] !== '"') at += text[at] === '\\' ? 2 : 1;
  return at + 1;
}

function addKey(keys: Set<string>, key: string): void {
  if (key === '__proto__') throw invalid('Yjs cannot store the key "__proto__".');
  if (keys.has(key)) throw invalid(`An object has the key ${quoted(key)} twice.`);
  keys.add(key);
}

const IN_FULL = new Intl.NumberFormat('en', { useGrouping: false });

/** A fraction may be rounded, as it is everywhere. An integer is often an id, and must read back as it was sent. */
function checkNumber(token: string): void {
  const number = Number(token);
  const vanishes = number === 0 && /^[^eE]*[1-9]/.test(token);
  const integer = Math.abs(number) > Number.MAX_SAFE_INTEGER && /^(-?\d+)(\.0+)?$/.exec(token)?.[1];
  if (!Number.isFinite(number) || vanishes || (integer && integer !== IN_FULL.format(number)))
    throw invalid(`The number ${quoted(token)} cannot be stored exactly. Send it as a string.`);
}
