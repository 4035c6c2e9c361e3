import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { Webhook } from 'standardwebhooks';

export interface Question {
  readonly token: string;
  readonly document: string;
}

export interface MockApp {
  /** For `AUTH_URL`. */
  readonly url: string;
  /** Every correctly signed call so far. */
  readonly questions: readonly Question[];
  close(): void;
}

/** An app's backend on loopback. It verifies the hub's signature, and takes any token for the name of an editor. */
export async function startMockApp(secret: string): Promise<MockApp> {
  const verifier = new Webhook(secret);
  const questions: Question[] = [];

  async function claimsFor(request: IncomingMessage): Promise<string> {
    const headers = request.headers as Record<string, string>;
    const { token, document } = verifier.verify(await text(request), headers) as Question;
    questions.push({ token, document });
    return JSON.stringify({ sub: token, role: 'editor' });
  }

  const server = createServer((request, response) => {
    claimsFor(request).then(
      (claims) => response.setHeader('Content-Type', 'application/json').end(claims),
      () => response.writeHead(401).end(),
    );
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  const { port } = server.address() as AddressInfo;
  return { url: `http://127.0.0.1:${port}/auth`, questions, close: () => void server.close() };
}
