import { unescape as decode } from 'node:querystring';
import { Webhook as Signer } from 'standardwebhooks';

/** The app is down or overloaded, so that any other call would fail too. */
export class AppDown extends Error {}

/** What a proxy or a server answers when it cannot take requests. */
const DOWN_STATUSES = [429, 502, 503, 504];

/** A URL of the app. Each post is signed by the Standard Webhooks scheme, and follows no redirect. */
export class Endpoint {
  readonly #url: URL;
  readonly #headers: Record<string, string> = { 'Content-Type': 'application/json' };
  readonly #signer: Signer;

  constructor(url: string, secret: string) {
    this.#signer = new Signer(secret);
    this.#url = new URL(url);
    // fetch refuses a URL that has credentials.
    const { username, password } = this.#url;
    if (username)
      this.#headers.Authorization = `Basic ${Buffer.from(decode(`${username}:${password}`)).toString('base64')}`;
    this.#url.username = this.#url.password = '';
  }

  async post(id: string, message: unknown, signal: AbortSignal): Promise<Response> {
    const [now, body] = [new Date(), JSON.stringify(message)];
    const headers = {
      ...this.#headers,
      'webhook-id': id,
      'webhook-timestamp': String(Math.floor(now.getTime() / 1000)),
      'webhook-signature': this.#signer.sign(id, now, body),
    };
    try {
      return await fetch(this.#url, { method: 'POST', headers, body, redirect: 'manual', signal });
    } catch (cause) {
      throw new AppDown('The app cannot be reached.', { cause });
    }
  }
}

/** The error for an answer with a status that the hub does not expect. */
export function unexpected({ status }: Response): Error {
  if (DOWN_STATUSES.includes(status)) return new AppDown(`The app answered ${status}.`);
  const redirect = status >= 300 && status < 400;
  return new Error(`The app answered ${status}.${redirect ? ' The hub follows no redirects.' : ''}`);
}

/** `maxBytes` applies to the decompressed body. */
export async function readAnswer({ body }: Response, maxBytes: number): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body ?? []) {
    size += chunk.length;
    if (size > maxBytes) throw new Error(`The app's answer is over ${maxBytes} bytes.`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
