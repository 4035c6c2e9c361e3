import { type DocumentId, decodeDocumentId, WeftError } from '@weft/protocol';
import type { Route } from './route.ts';

/** The form of each path parameter, apart from a document's `id`. */
const FORMS: Readonly<Record<string, { pattern: RegExp; expected: string }>> = {
  version: { pattern: /^\d{1,9}$/, expected: 'the id of a version, which is a whole number' },
  test: { pattern: /^\d{1,9}$/, expected: 'the id of a load test, which is a whole number' },
  digest: {
    pattern: /^[0-9a-f]{64}$/,
    expected: 'the digest of a set-aside update, in 64 hexadecimal digits',
  },
  connection: {
    pattern: /^\d+-[0-9a-f]{16}$/,
    expected: 'the id of a connection, as /api/connections lists it',
  },
};

/** A malformed parameter names nothing that exists, so it is refused with NOT_FOUND. */
export function parameterOf(route: Route, path: string, name: string): string {
  const value = path.split('/')[route.path.split('/').indexOf(`{${name}}`)] ?? '';
  const form = FORMS[name];
  if (form && !form.pattern.test(value))
    throw new WeftError('NOT_FOUND', `The path parameter "${name}" must be ${form.expected}.`);
  return value;
}

/** The document that a path names, if its route has one. */
export function documentOf(route: Route, path: string): DocumentId | undefined {
  return route.path.includes('{id}') ? decodeDocumentId(parameterOf(route, path, 'id')) : undefined;
}
