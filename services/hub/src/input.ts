import { requirement } from '@weft/content/requirement';
import { decodeSaved, WeftError } from '@weft/protocol';
import type { z } from 'zod';

/** How messages name an input as a whole, and a field of it. */
interface InputName {
  readonly whole: string;
  readonly field: string;
}

/** Each key is what `details.issues` calls the input as a whole. */
const NAMES: Readonly<Record<string, InputName>> = {
  query: { whole: 'The query', field: 'The query parameter' },
  body: { whole: 'The body', field: 'The body field' },
};

export const invalid = (message: string, details = {}): WeftError =>
  new WeftError('INVALID_OPERATION', message, { details });

export function decodeUtf8Body(bytes: Uint8Array): string {
  const text = decodeSaved(bytes);
  if (text === undefined) throw invalid('The body is not UTF-8 text.');
  return text;
}

/** An empty body counts as an empty object. */
export function parseJsonBody(text: string): unknown {
  try {
    return JSON.parse(text.trim() || '{}');
  } catch (error) {
    throw invalid(`The body is not JSON: ${(error as Error).message}.`);
  }
}

/**
 * Validates an input, or throws a refusal with a sentence for each field that is missing or wrong.
 * `what` is `query`, `body`, or a name for the input that can start a sentence.
 */
export function parse<Value>(schema: z.ZodType<Value>, input: unknown, what: string): Value {
  const { data, error } = schema.safeParse(input, { error: requirement });
  if (!error) return data;
  const name = NAMES[what] ?? { whole: what, field: `${what}'s field` };
  const issues = error.issues.map((issue) => ({
    field: issue.path.join('.') || what,
    message: sentenceFor(issue, input, name),
  }));
  throw invalid(issues.map(({ message }) => message).join(' '), { issues });
}

function sentenceFor({ path, message }: z.core.$ZodIssue, input: unknown, name: InputName): string {
  if (path.length === 0) return `${name.whole} ${message}.`;
  const value = path.reduce(
    (holder, key) => (holder as Record<PropertyKey, unknown> | undefined)?.[key],
    input,
  );
  return `${name.field} "${path.join('.')}" ${value === undefined ? 'is missing. It ' : ''}${message}.`;
}
