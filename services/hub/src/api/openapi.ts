import { OpenAPIHono, z } from '@hono/zod-openapi';
import { HTTP_STATUS, MAX_ID_LENGTH } from '@weft/protocol';
import { Hono } from 'hono';
import { VERSION } from '../package-files.ts';
import { file } from './files.ts';
import { json, type Route } from './route.ts';

const ID = z.string().min(1).max(MAX_ID_LENGTH).describe('One percent-encoded segment');

const FAILURE = z
  .object({
    success: z.literal(false),
    error: z.object({
      code: z.enum(Object.keys(HTTP_STATUS)),
      message: z.string(),
      details: z.record(z.string(), z.unknown()),
      request_id: z.string(),
    }),
  })
  .openapi('Failure');

function describe(routes: readonly Route[], basePath: string): object {
  const api = new OpenAPIHono();
  api.openAPIRegistry.registerComponent('securitySchemes', 'token', {
    type: 'http',
    scheme: 'bearer',
    bearerFormat: 'JWT',
  });
  for (const { method, path, needs, summary, description, query, body, reads, responses } of routes) {
    const params = z.object(
      Object.fromEntries([...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => [name, ID])),
    );
    api.openAPIRegistry.registerPath({
      method,
      path,
      summary,
      description,
      security: needs === 'nothing' ? [] : [{ token: [] }],
      tags: [/^\/api\/(\w+)/.exec(path)?.[1] ?? 'status'],
      request: {
        params,
        query,
        body: body && { content: { 'application/json': { schema: body } } },
        ...reads,
      },
      responses: { ...responses, default: json('A refusal or a failure', FAILURE) },
    });
  }
  return api.getOpenAPI31Document({
    openapi: '3.1.0',
    info: { title: 'Weft', version: VERSION },
    ...(basePath && { servers: [{ url: basePath }] }),
  });
}

// A base path needs no escaping here: the setting allows only letters, digits and "-_.~/".
const page = (basePath: string): string => `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Weft API</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="${basePath}/docs/swagger-ui.css">
<main id="api"></main>
<script src="${basePath}/docs/swagger-ui-bundle.js"></script>
<script src="${basePath}/docs/swagger-ui-start.js"></script>
</html>`;

/** A file of its own, because the content security policy allows no inline script. */
const startScript = (basePath: string): string =>
  `SwaggerUIBundle({ url: '${basePath}/api/openapi.json', dom_id: '#api', validatorUrl: null });`;

/** Serves the OpenAPI document of the routes, and a page that shows it. */
export function documentation(routes: readonly Route[], basePath: string): Hono {
  let document: object | undefined;
  const app = new Hono();
  app.get('/api/openapi.json', (context) => {
    document ??= describe(routes, basePath);
    return context.json(document);
  });
  app.get(
    '/docs',
    file('index.html', 'no-cache', async () => page(basePath)),
  );
  app.get(
    '/docs/swagger-ui-start.js',
    file('start.js', 'no-cache', async () => startScript(basePath)),
  );
  for (const name of ['swagger-ui.css', 'swagger-ui-bundle.js']) {
    app.get(`/docs/${name}`, file(`docs/${name}`, 'max-age=3600'));
  }
  return app;
}
