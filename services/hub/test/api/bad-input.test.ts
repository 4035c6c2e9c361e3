import { expect, test } from 'vitest';
import { refused } from '../support/http.ts';
import { hub } from '../support/hub.ts';

const A = '/api/documents/a';

/** The request, its body, and the whole message. */
const INVALID = [
  [
    `PUT ${A}/content`,
    'x',
    'The query parameter "root" is missing. It must be the name of a root, as in ?root=default.',
  ],
  [
    `GET ${A}/content?format=pdf`,
    undefined,
    'The query parameter "format" must be one of "json", "text", "markdown", "html".',
  ],
  [
    `GET ${A}/changes?root=text`,
    undefined,
    'The query parameter "from" is missing. It must be the id of a version, or 0 for the empty document.',
  ],
  ['GET /api/documents?limit=ten', undefined, 'The query parameter "limit" must be a number.'],
  ['GET /api/documents?limit=1.5', undefined, 'The query parameter "limit" must be a whole number.'],
  ['GET /api/search?limit=101', undefined, 'The query parameter "limit" must be at most 100.'],
  [
    'GET /api/damage?cursor=x',
    undefined,
    'The query parameter "cursor" must be the "next_cursor" of an earlier page of this list.',
  ],
  [
    'GET /api/documents/%00',
    undefined,
    'A document id must not contain a control character or half a surrogate pair.',
  ],
  ['POST /api/documents', [], 'The body must be an object.'],
  [
    'POST /api/documents',
    { name: 'x' },
    'The body must not have "name". The fields that it takes are "id", "title", "type", "metadata".',
  ],
  [
    `PATCH ${A}`,
    { title: 'x'.repeat(1001), locked: 'yes' },
    'The body field "title" must have at most 1000 characters. The body field "locked" must be true or false.',
  ],
  [`PATCH ${A}/content?root=text`, { edits: [] }, 'The body field "edits" must not be empty.'],
  [
    `POST ${A}/revert`,
    { since: 'today' },
    'The body field "user" is missing. It must be a string. The body field "since" must be an ISO time with a zone, such as 2026-01-31T09:30:00Z.',
  ],
  ['POST /api/recheck', { close: { code: 1000 } }, 'The body field "close.code" must be at least 4000.'],
  ['POST /api/revocations', {}, 'The body must have either "jti" or "sub", but not both.'],
];

test('a missing or wrong parameter or field gets a sentence that names it and says what is expected', async () => {
  const server = await hub();
  await server.json('POST', '/api/documents', { id: 'a' });
  for (const [request, body, message] of INVALID) {
    const { error } = await server.json(...request.split(' '), body);
    expect([request, error.code, error.message]).toEqual([request, 'VALIDATION_ERROR', message]);
  }
});

test('every path parameter of every route is named when it is malformed', async () => {
  const server = await hub();
  await server.json('POST', '/api/documents', { id: 'a' });
  const { paths } = await server.json('GET', '/api/openapi.json');
  const names = new Set();
  for (const [template, methods] of Object.entries(paths)) {
    const path = template.replace('{id}', 'a');
    const name = /\{(\w+)\}/.exec(path)?.[1];
    for (const method of name ? Object.keys(methods) : []) {
      const body = method === 'patch' ? { name: 'Valid' } : undefined;
      const answer = server.request(method.toUpperCase(), path.replace(`{${name}}`, 'x'), { body });
      await refused(answer, 404, 'NOT_FOUND', `The path parameter "${name}" must be`);
      names.add(name);
    }
  }
  expect(names).toContain('version');
});
