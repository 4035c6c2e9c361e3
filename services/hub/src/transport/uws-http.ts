import { STATUS_CODES } from 'node:http';
import type { Types } from './load-uws.ts';
import type { Application, Caller } from './transport.ts';

/** Copies what is needed, as the request is invalid once its handler returns. */
export function readCaller(response: Types.HttpResponse, request: Types.HttpRequest): Caller {
  const headers: Record<string, string> = Object.create(null);
  request.forEach((name, value) => {
    headers[name] = name in headers ? `${headers[name]}${name === 'cookie' ? ';' : ','} ${value}` : value;
  });
  const query = request.getQuery();
  return {
    url: request.getUrl() + (query ? `?${query}` : ''),
    address: Buffer.from(response.getRemoteAddressAsText()).toString(),
    headers,
  };
}

/** Serves a uWebSockets.js request with a handler of the Fetch API. */
export async function serveRequest(
  application: Application,
  response: Types.HttpResponse,
  native: Types.HttpRequest,
): Promise<void> {
  const { url, address, headers } = readCaller(response, native);
  const method = native.getMethod().toUpperCase();
  let aborted = false;
  let incoming: ReadableStreamDefaultController<Uint8Array> | undefined;
  response.onAborted(() => {
    aborted = true;
    incoming?.error(new Error('The client went away.'));
  });

  const receive = (controller: ReadableStreamDefaultController<Uint8Array>): void => {
    incoming = controller;
    // The reader refuses a body once it is past the limit, so nothing further need be kept.
    let room = application.maxMessageBytes;
    response.onData((chunk, last) => {
      if (room >= 0) incoming?.enqueue(new Uint8Array(chunk.slice(0)));
      room -= chunk.byteLength;
      if (last) incoming?.close();
    });
  };
  const cancel = (): void => {
    incoming = undefined;
  };

  let answer: Response;
  try {
    const body =
      method === 'GET' || method === 'HEAD' ? null : new ReadableStream({ start: receive, cancel });
    // A header may hold any text here, but only Latin-1 in the Fetch API.
    const latin1 = Object.entries(headers).map(([name, value = '']) => [
      name,
      Buffer.from(value).toString('latin1'),
    ]);
    const request = new Request(`http://weft${url}`, { method, headers: latin1, body, duplex: 'half' });
    answer = await application.fetch(request, address);
  } catch {
    answer = new Response('Not a valid HTTP request.', { status: 400 });
  }
  const bytes = new Uint8Array(await answer.arrayBuffer());
  cancel();
  if (aborted) return;

  response.cork(() => {
    response.writeStatus(`${answer.status} ${STATUS_CODES[answer.status]}`);
    for (const [name, value] of answer.headers)
      if (name !== 'content-length') response.writeHeader(name, value);
    if (method === 'HEAD' || answer.status === 204 || answer.status === 304) response.endWithoutBody();
    else if (!response.tryEnd(bytes, bytes.length)[1]) {
      response.onWritable((offset) => response.tryEnd(bytes.subarray(offset), bytes.length)[0]);
    }
  });
}
