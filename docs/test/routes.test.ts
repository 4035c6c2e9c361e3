import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { packageFile } from '../../services/hub/src/package-files.ts';
import { hub } from '../../services/hub/test/support/hub.ts';

/** The page and the description name a path's parameters differently. */
const route = (method, path) => `${method.toUpperCase()} ${path.replace(/:\w+|\{\w+\}/g, '*')}`;

test("the protocol page's tables have exactly the routes of the OpenAPI description, and MCP's", async () => {
  const { paths } = await (await hub()).json('GET', '/api/openapi.json');
  const described = Object.entries(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => route(method, path)),
  );

  const [, tables] = /^## REST$(.*?)^### /ms.exec(readFileSync(packageFile('docs/protocol.md'), 'utf8'));
  // "`GET`, `PUT /path`" stands for two routes.
  const listed = [...tables.matchAll(/(?:`([A-Z]+)`, )?`([A-Z]+) (\/[^`?]*)[`?]/g)].flatMap(
    ([, other, method, path]) => [other ?? [], method].flat().map((each) => route(each, path)),
  );
  expect(new Set(listed)).toEqual(new Set([...described, 'POST /api/mcp']));
});
