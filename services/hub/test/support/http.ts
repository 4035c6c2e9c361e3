import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished } from 'vitest';

/** A request as it is written: fetch would tidy the path, set Host itself and undo gzip. */
export async function raw(hub, method, path, { headers, body } = {}) {
  const outgoing = request(hub.url, { method, path, headers, agent: false });
  if (body) outgoing.write(body);
  const [response] = await once(outgoing.end(), 'response');
  outgoing.on('error', () => {});
  return { status: response.statusCode, headers: response.headers, body: await buffer(response) };
}

/** Checks the status and the whole error envelope. */
export async function refused(answer, status, code, words = '') {
  const response = await answer;
  expect([response.status, await response.json()]).toEqual([
    status,
    {
      success: false,
      error: {
        code,
        message: expect.stringContaining(words),
        details: expect.any(Object),
        request_id: response.headers.get('x-request-id'),
      },
    },
  ]);
}

/** A server on loopback, for as long as the test runs. Gives its URL. */
export async function serve(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}
