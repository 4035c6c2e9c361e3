import { decodeDocumentId, ERRORS, HTTP_STATUS, WeftError } from '@weft/protocol';
import { type Context, Hono } from 'hono';
import { cors } from 'hono/cors';
import { type RequestIdVariables, requestId } from 'hono/request-id';
import type { Logger } from 'pino';
import type { Gate } from '../access/gate.ts';
import type { Settings } from '../settings.ts';
import type { Metrics } from '../telemetry/metrics.ts';
import type { Application } from '../transport/transport.ts';
import { documentation } from './openapi.ts';
import { parse, readBytes, readJson } from './request.ts';
import type { Call, Route } from './route.ts';

export interface ApiParts {
  readonly gate: Gate;
  readonly metrics: Metrics;
  readonly logger: Logger;
  readonly settings: Pick<Settings, 'maxMessageBytes'>;
}

type Environment = { Bindings: { address: string }; Variables: RequestIdVariables };

/** The paths that are the hub's when it shares a server. */
export const isApiPath = (url = ''): boolean =>
  /^\/(api\/documents(\/[^?]*)?|api\/openapi\.json|docs(\/swagger-ui[\w.-]+)?|health|ready|metrics)\/?($|\?)/.test(
    url,
  );

/** REST: what all routes have in common. */
export class Api {
  readonly fetch: Application['fetch'];
  readonly #parts: ApiParts;
  readonly #running = new Set<Promise<unknown>>();

  constructor(routes: readonly Route[], parts: ApiParts) {
    this.#parts = parts;
    // Not decoded here: an id is decoded once, by the rule that sockets use.
    const app = new Hono<Environment>({
      getPath: ({ url }) => new URL(url).pathname.replace(/(?<=.)\/$/, ''),
    });
    app.use(requestId());
    app.use(async (context, next) => {
      await next();
      context.header('X-Content-Type-Options', 'nosniff');
    });
    app.use((context, next) => {
      parts.gate.check({ address: context.env.address, header: (name) => context.req.header(name) });
      return next();
    });
    // Any origin that has passed the gate is allowed.
    app.use(
      cors({
        origin: (origin) => origin,
        exposeHeaders: ['ETag', 'Location', 'Retry-After', 'X-Request-Id'],
        maxAge: 600,
      }),
    );
    for (const route of routes) {
      app.on(route.method, route.path.replace(/\{(\w+)\}/g, ':$1'), (context) =>
        this.#track(this.#serve(route, context)),
      );
    }
    app.route('/', documentation(routes));
    app.get('/', (context) => context.redirect('/docs'));
    app.notFound((context) =>
      this.#fail(new WeftError('NOT_FOUND', 'There is no such route. See /docs.'), context),
    );
    app.onError((error, context) => this.#fail(WeftError.from(error), context));
    this.fetch = (request, address) => app.fetch(request, { address });
  }

  /** Resolves when the requests now under way have been answered. */
  async drain(): Promise<void> {
    await Promise.allSettled(this.#running);
  }

  #track(answer: Promise<Response>): Promise<Response> {
    this.#running.add(answer);
    return answer.finally(() => this.#running.delete(answer));
  }

  async #serve(route: Route, { req }: Context<Environment>): Promise<Response> {
    if (route.path.startsWith('/api/')) this.#parts.gate.checkServing();
    const workspace = 'default';
    const { maxMessageBytes } = this.#parts.settings;
    const segment = req.path.split('/')[route.path.split('/').indexOf('{id}')] ?? '';
    const given = Object.fromEntries(Object.entries(req.query()).filter(([, value]) => value !== ''));
    const call: Call = {
      workspace,
      get address() {
        return { workspace, id: decodeDocumentId(segment) };
      },
      query: route.query && parse(route.query, given, 'query'),
      body: route.body && parse(route.body, await readJson(req.raw, maxMessageBytes), 'body'),
      header: (name) => req.header(name),
      bytes: () => readBytes(req.raw, maxMessageBytes),
    };
    return route.handle(call);
  }

  #fail(error: WeftError, context: Context<Environment>): Response {
    const code = ERRORS[error.kind].rest;
    const status = HTTP_STATUS[code];
    const request = context.get('requestId');
    this.#parts.metrics.refused(code);
    if (status === 500) this.#parts.logger.error({ request, err: error.cause }, 'A request failed');
    if (status === 429 || status === 503) context.header('Retry-After', '1');
    const { message, details } = error;
    return context.json({ success: false, error: { code, message, details, request_id: request } }, status);
  }
}
