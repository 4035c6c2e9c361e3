import { type DocumentId, ERRORS, HTTP_STATUS, WeftError } from '@weft/protocol';
import { type Context, Hono } from 'hono';
import { cors } from 'hono/cors';
import { type RequestIdVariables, requestId } from 'hono/request-id';
import type { Logger } from 'pino';
import type { Claims } from '../access/claims.ts';
import { type Gate, outOfDate, stopping, underMaintenance } from '../access/gate.ts';
import { ANYONE, type Grant } from '../access/grant.ts';
import { bearerToken, type Identities } from '../access/identities.ts';
import type { RequestLimit } from '../access/request-limit.ts';
import type { Isolation } from '../cluster/isolation.ts';
import type { Settings } from '../settings.ts';
import type { Maintenance } from '../store/maintenance.ts';
import type { Metrics } from '../telemetry/metrics.ts';
import type { Tracer } from '../telemetry/tracer.ts';
import { underBase } from '../transport/paths.ts';
import type { Application, Caller } from '../transport/transport.ts';
import { webApp } from './files.ts';
import { documentation } from './openapi.ts';
import { type OnBehalf, type OperationParts, perform } from './operations.ts';
import { documentOf } from './path-parameters.ts';
import type { Route } from './route.ts';

export interface ApiParts extends OperationParts {
  readonly gate: Gate;
  readonly identities: Identities;
  readonly requestLimit: RequestLimit;
  readonly isolation: Pick<Isolation, 'state'>;
  readonly maintenance: Pick<Maintenance, 'enabled'>;
  readonly metrics: Pick<Metrics, 'answered' | 'refused'>;
  readonly mcp: (request: Request, caller: OnBehalf) => Promise<Response>;
  readonly tracer: Tracer;
  readonly logger: Logger;
  readonly settings: Pick<Settings, 'maxMessageBytes' | 'webApp' | 'basePath'>;
}

interface Environment {
  /** `inProcess` is set for `hub.fetch`, whose caller needs no credentials. */
  Bindings: { caller: Caller; inProcess?: { claims: Claims | undefined } };
  Variables: RequestIdVariables & { about: object };
}

/** Stands for every path outside BASE_PATH. No route has it. */
const OUTSIDE = '/outside';
/** The fields of a route that decide whether a request is admitted. */
type Entrance = Pick<Route, 'path' | 'inMaintenance'>;

/** In maintenance mode an MCP client can still connect, and each tool then tells the model to wait. */
const MCP: Entrance = { path: '/api/mcp', inMaintenance: true };
const EXPOSED = ['ETag', 'Location', 'Retry-After', 'X-Request-Id'];

function callerOf({ url, headers }: Request, address: string): Caller {
  const { pathname, search } = new URL(url);
  return { url: pathname + search, address, headers: Object.fromEntries(headers) };
}

/** The REST server: everything that all routes share, such as authentication, rate limits, CORS and errors. */
export class Api {
  readonly fetch: Application['fetch'];
  /** Like `fetch`, for an app that embeds the hub. The path has no BASE_PATH. */
  readonly fetchInProcess: (path: string, init?: RequestInit, claims?: Claims) => Promise<Response>;
  readonly #parts: ApiParts;
  readonly #own: RegExp;
  readonly #running = new Set<Promise<unknown>>();

  constructor(routes: readonly Route[], parts: ApiParts) {
    this.#parts = parts;
    const { basePath } = parts.settings;
    const paths = [...routes, MCP].map(({ path }) => path.replace(/\{\w+\}/g, '[^/?]+'));
    this.#own = new RegExp(`^(${paths.join('|')}|/api/openapi\\.json|/docs(/swagger-ui[\\w.-]+)?)/?($|\\?)`);

    // The path is not decoded here. A document id is decoded once, later, by the same rule as on sockets.
    const app = new Hono<Environment>({
      getPath: ({ url }) => underBase(basePath, new URL(url).pathname)?.replace(/(?<=.)\/$/, '') ?? OUTSIDE,
    });
    app.use(requestId(), (context, next) => this.#observe(context, next));
    app.use((context, next) => {
      if (!context.env.inProcess) parts.gate.check(context.env.caller);
      return next();
    });
    // Any origin that has passed the gate is allowed.
    app.use(cors({ origin: (origin) => origin, exposeHeaders: EXPOSED, maxAge: 600 }));
    for (const route of routes) {
      app.on(route.method, route.path.replace(/\{(\w+)\}/g, ':$1'), (context) =>
        route.needs === 'nothing'
          ? this.#serve(route, context, ANYONE)
          : this.#track(route, context, () => this.#serveCaller(route, context)),
      );
    }
    app.all(MCP.path, (context) => this.#track(MCP, context, () => this.#serveMcp(app, context)));
    app.route('/', documentation(routes, basePath));
    if (parts.settings.webApp) app.route('/', webApp(basePath));
    else app.get('/', (context) => context.redirect('/docs'));
    app.notFound((context) =>
      this.#fail(new WeftError('NOT_FOUND', `There is no such route. See ${basePath}/docs.`), context),
    );
    app.onError((error, context) => this.#fail(WeftError.from(error), context));
    this.fetch = (request, address) => app.fetch(request, { caller: callerOf(request, address) });
    this.fetchInProcess = async (path, init, claims) => {
      if (!path.startsWith('/')) throw new TypeError('hub.fetch takes a path, such as /api/documents.');
      const request = new Request(`http://weft${basePath}${path}`, { duplex: 'half', ...init });
      return app.fetch(request, { caller: callerOf(request, ''), inProcess: { claims } });
    };
  }

  /** Whether a URL belongs to the hub, when the hub shares a server with an app. */
  owns(url = ''): boolean {
    const { basePath } = this.#parts.settings;
    return basePath ? underBase(basePath, url) !== undefined : this.#own.test(url);
  }

  /** Resolves when the requests now under way have been answered. */
  async drain(): Promise<void> {
    await Promise.allSettled(this.#running);
  }

  /** The URL is never logged: its query may hold a token or a search. */
  async #observe(context: Context<Environment>, next: () => Promise<void>): Promise<void> {
    const start = performance.now();
    await next();
    context.header('X-Content-Type-Options', 'nosniff');
    const { status, headers } = context.res;
    const location = headers.get('Location');
    if (location && !context.env.inProcess)
      context.header('Location', this.#parts.settings.basePath + location);
    const { method, path } = context.req;
    this.#parts.metrics.answered(status);
    const line = {
      request: context.get('requestId'),
      method,
      ...context.get('about'),
      status,
      ms: Math.round(performance.now() - start),
    };
    this.#parts.logger[path.startsWith('/api/') ? 'info' : 'debug'](line, 'Answered');
  }

  #track(route: Entrance, context: Context<Environment>, serve: () => Promise<Response>): Promise<Response> {
    context.set('about', { route: route.path });
    const { method } = context.req;
    const attributes = {
      'http.request.method': method,
      'http.route': route.path,
      'weft.request': context.get('requestId'),
    };
    const answer = this.#parts.tracer.span(
      `${method} ${route.path}`,
      attributes,
      async (span) => {
        const response = await serve();
        span.setAttributes({ 'http.response.status_code': response.status });
        return response;
      },
      context.env.caller.headers,
    );
    this.#running.add(answer);
    return answer.finally(() => this.#running.delete(answer));
  }

  async #serveCaller(route: Route, context: Context<Environment>): Promise<Response> {
    const grant = await this.#grantOf(context.env, documentOf(route, context.req.path));
    // Metrics are most needed when everything else is refused.
    if (route.path !== '/metrics') await this.#admit(route, context.env, grant);
    return this.#serve(route, context, grant);
  }

  /** Reaching this endpoint grants nothing: each tool calls REST through `app`, with the same caller's credentials. */
  async #serveMcp(app: Hono<Environment>, context: Context<Environment>): Promise<Response> {
    const { identities, settings, mcp } = this.#parts;
    const { env } = context;
    // An app may refuse every request that names no document, and MCP's handshake names none. So if the caller sends
    // credentials, the app is asked only when a tool is called.
    const { authorization, cookie } = env.caller.headers;
    const judgedLater = !identities.tokensOnly && Boolean(authorization || cookie);
    const grant = judgedLater ? undefined : await this.#grantOf(env);
    await this.#admit(MCP, env, grant);
    context.set('about', { route: MCP.path, workspace: grant?.workspace, sub: grant?.sub });
    return mcp(context.req.raw, {
      identify: (document) => this.#grantOf(env, document),
      async fetch(path, init) {
        const request = new Request(`http://weft${settings.basePath}${path}`, init);
        request.headers.set('X-Request-Id', context.get('requestId'));
        return app.fetch(request, env);
      },
    });
  }

  async #grantOf({ caller, inProcess }: Environment['Bindings'], document?: DocumentId): Promise<Grant> {
    return inProcess ? this.#parts.identities.trust(inProcess.claims) : this.#identify(caller, document);
  }

  async #admit(
    route: Entrance,
    { caller, inProcess }: Environment['Bindings'],
    grant?: Grant,
  ): Promise<void> {
    const { gate, maintenance } = this.#parts;
    if (gate.closing) throw stopping();
    if (this.#parts.isolation.state === 'out-of-date') throw outOfDate();
    if (maintenance.enabled && !route.inMaintenance) throw underMaintenance();
    if (!inProcess) await this.#charge(caller, grant);
  }

  async #identify(caller: Caller, document?: DocumentId): Promise<Grant> {
    try {
      return await this.#parts.identities.identify(caller, bearerToken(caller), document);
    } catch (error) {
      await this.#charge(caller);
      throw error;
    }
  }

  #charge(caller: Caller, grant?: Grant): Promise<void> {
    const { gate, requestLimit } = this.#parts;
    return grant?.sub
      ? requestLimit.charge(grant.workspace, grant.sub)
      : requestLimit.charge(gate.addressOf(caller));
  }

  #serve(route: Route, context: Context<Environment>, grant: Grant): Promise<Response> {
    const { raw: request, path } = context.req;
    const { workspace, sub } = grant;
    context.set('about', { route: route.path, workspace, document: documentOf(route, path), sub });
    const grantFor = async (document: DocumentId | undefined): Promise<Grant> =>
      grant.document === undefined || grant.document === document
        ? grant
        : this.#identify(context.env.caller, document);
    return perform({ route, request, path, query: context.req.query(), grant, grantFor }, this.#parts);
  }

  #fail(error: WeftError, context: Context<Environment>): Response {
    const code = ERRORS[error.kind].rest;
    const status = HTTP_STATUS[code];
    const request = context.get('requestId');
    this.#parts.metrics.refused(error.code);
    context.set('about', { ...context.get('about'), code: error.code });
    if (status === 500) this.#parts.logger.error({ request, err: error.cause }, 'A request failed');
    else if (error.cause) context.set('about', { ...context.get('about'), err: error.cause });
    // Browsers may cache a 404 or a 410, but the document may be created or restored a moment later.
    context.header('Cache-Control', 'no-store');
    if (status === 401) context.header('WWW-Authenticate', 'Bearer');
    if (status === 429 || status === 503) context.header('Retry-After', String(error.retryAfter));
    const details = { ...error.details, reason: error.code };
    return context.json(
      { success: false, error: { code, message: error.message, details, request_id: request } },
      status,
    );
  }
}
