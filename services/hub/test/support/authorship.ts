import { expect } from 'vitest';
import { sql } from './hub.ts';

/** Pairs of a text and its user. Neighbours are joined, because a test may run into the next minute. */
export async function authors(caller, id = 'a') {
  const pairs = [];
  for (const { text, user } of (await caller.json('GET', `/api/documents/${id}/authors?root=text`)).data) {
    if (pairs.at(-1)?.[1] === user) pairs.at(-1)[0] += text;
    else pairs.push([text, user]);
  }
  return pairs;
}

/** Gives the id of the version that was saved first. */
export async function revert(caller, body, id = 'a') {
  const answer = await caller.json('POST', `/api/documents/${id}/revert`, body);
  expect(answer).toMatchObject({ success: true });
  return answer.data.version_id;
}

/** For a hub with no Redis and a short SNAPSHOT_INTERVAL_MS. */
export const compacted = ({ databaseUrl }) =>
  expect.poll(() => sql(databaseUrl, 'select from weft.updates')).toEqual([]);

/** Replaces the root `text` through REST. */
export async function write(caller, body, id = 'a') {
  const headers = { 'Content-Type': 'text/plain' };
  expect(
    (await caller.request('PUT', `/api/documents/${id}/content?root=text`, { body, headers })).status,
  ).toBe(204);
}
