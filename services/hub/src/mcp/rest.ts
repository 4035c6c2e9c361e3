import { parseDocumentId, type RestCode } from '@weft/protocol';
import type { OnBehalf } from '../api/operations.ts';
import { Refusal } from './refusal.ts';

interface Options {
  readonly query?: Readonly<Record<string, string | number | undefined>>;
  /** An object is sent as JSON. */
  readonly body?: string | object;
  readonly headers?: Record<string, string>;
}

interface Answer<Data> {
  readonly data: Data;
  /** Set only for a list. */
  readonly next_cursor: string | null;
}

interface Failure {
  readonly error: { code: RestCode; message: string; details: Record<string, unknown> };
}

/**
 * The only way that a tool's text gets into a path. Encoding keeps an id inside its segment,
 * and parsing refuses the ids that a URL would still resolve: the empty one, "." and "..".
 */
export const documentPath = (id: string): string =>
  `/api/documents/${encodeURIComponent(parseDocumentId(id))}`;

/** The REST routes, as the tools call them. A route's refusal is thrown. */
export class Rest {
  readonly #caller: OnBehalf;

  constructor(caller: OnBehalf) {
    this.#caller = caller;
  }

  async send(method: string, path: string, { query = {}, body, headers }: Options = {}): Promise<Response> {
    const search = new URLSearchParams();
    for (const [name, value] of Object.entries(query)) if (value !== undefined) search.set(name, `${value}`);
    const response = await this.#caller.fetch(`${path}?${search}`, {
      method,
      headers,
      body: typeof body === 'object' ? JSON.stringify(body) : body,
    });
    if (response.ok) return response;
    const { error } = (await response.json()) as Failure;
    throw new Refusal(error.code, error.message, error.details);
  }

  async json<Data>(method: string, path: string, options?: Options): Promise<Answer<Data>> {
    return (await (await this.send(method, path, options)).json()) as Answer<Data>;
  }

  /** Who the caller's edits of a document are credited to. `/api/me` cannot say, as an app answers for each document. */
  async userIn(id: string): Promise<string | undefined> {
    return (await this.#caller.identify(parseDocumentId(id))).sub;
  }
}
