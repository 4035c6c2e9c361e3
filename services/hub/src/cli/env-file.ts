import { readFileSync, statSync } from 'node:fs';
import { decodeSaved } from '@weft/protocol';
import { parse } from 'dotenv';
import { type Environment, SETTINGS, variableOf } from '../settings.ts';

export function readEnvFile(path: string): Environment {
  // A folder named .env is usually a Python virtual environment, and is ignored.
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return {};
  const bytes = readFileSync(path);
  const text = decodeSaved(bytes) ?? bytes.toString('utf8');
  if (text.includes('\0')) throw new Error(`${path} is not a text file. Save it as UTF-8.`);
  const values = parse(text);

  // The parser skips what it cannot read, and a skipped DATABASE_URL would put the data somewhere else.
  const variables = new Set(Object.keys(SETTINGS).map(variableOf));
  for (const [index, line] of text.split(/\r\n?|\n/).entries()) {
    const variable = /^\s*(?:export\s+|set\s+|\$env:)?(\w+)/i.exec(line)?.[1]?.toUpperCase() ?? '';
    if (!variables.has(variable)) continue;
    if (!(variable in values)) {
      throw new Error(`Line ${index + 1} of ${path} cannot be read. Write it as ${variable}=value.`);
    }
    if (values[variable]?.includes('\ufffd')) {
      throw new Error(`${variable} in ${path} has a character that cannot be read. Save it as UTF-8.`);
    }
    // The parser would take the "#" as the start of a comment, although a shell would not.
    if (/^[^=]*=\s*[^\s"'`#]+#/.test(line)) {
      throw new Error(`Line ${index + 1} of ${path} has a "#" inside its value. Put the value in quotes.`);
    }
  }
  return values;
}
