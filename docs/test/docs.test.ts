import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import WebSocket from 'ws';
import * as Y from 'yjs';
import { packageFile } from '../../services/hub/src/package-files.ts';
import { SETTINGS, variableOf } from '../../services/hub/src/settings.ts';
import { example } from '../../services/hub/test/support/examples.ts';
import { hub } from '../../services/hub/test/support/hub.ts';
import { as, SECRET, sign } from '../../services/hub/test/support/tokens.ts';

const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(packageFile('docs')).flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : [])),
];
const read = (page) => readFileSync(packageFile(page), 'utf8');
/** A page without its code, in which a link is only an example. */
const prose = (page) => read(page).replace(/^```.*?^```$|`[^`\n]*`/gms, '');

test('a stock client refreshes an expired token from the backend, as the access page shows', async () => {
  const server = await hub({ jwtSecret: SECRET });
  vi.stubEnv('JWT_SECRET', SECRET).stubGlobal('WebSocket', WebSocket);
  onTestFinished(() => void vi.unstubAllEnvs().unstubAllGlobals());
  const { tokenFor } = await import(example('docs/access.md', 'tokenFor'));
  const { connect } = await import(example('docs/access.md', 'fetchToken'));
  const tokens = [await sign({ exp: 1 }), await tokenFor({ id: 'ada', name: 'Ada' }, 'notes')];
  const provider = await connect(server.ws, 'notes', new Y.Doc(), () =>
    tokens.length > 1 ? tokens.shift() : tokens[0],
  );
  onTestFinished(() => provider.destroy());
  provider.doc.getText('text').insert(0, 'kept');
  await expect.poll(async () => (await as(server)).text('notes')).toBe('kept');
});

test.each(['WebsocketProvider', 'HocuspocusProvider'])(
  'the moving guide connects a stock %s',
  async (name) => {
    const server = await hub();
    vi.stubGlobal('WebSocket', WebSocket);
    onTestFinished(() => void vi.unstubAllGlobals());
    const local = (code) =>
      code
        .replace('ws://127.0.0.1:8080/ws', server.ws)
        .replace('@hocuspocus/provider', 'hocuspocus-provider-4');
    const { provider } = await import(example('docs/moving.md', name, local));
    onTestFinished(() => provider.destroy());
    await expect.poll(() => provider.synced).toBe(true);
  },
);

test('every setting is on the settings page, and every link leads somewhere', () => {
  const variables = Object.keys(SETTINGS).map(variableOf);
  expect(variables.filter((name) => !read('docs/settings.md').includes(`\`${name}\``))).toEqual([]);
  const broken = PAGES.flatMap((page) =>
    [...prose(page).matchAll(/\]\((?!http)([^)#]*)(?:#([^)]+))?\)/g)].flatMap(([link, path, anchor]) => {
      const target = path ? `${dirname(page)}/${path}` : page;
      const heading = new RegExp(`^#+ ${anchor?.replaceAll('-', '\\W+')}$`, 'im');
      return existsSync(packageFile(target)) && (!anchor || heading.test(read(target)))
        ? []
        : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});

describe('the architecture page', () => {
  const page = read('docs/architecture.md');

  /** The cited files and tests that do not exist. Text in double quotes names a test of the file cited last. */
  function missingFrom(text) {
    const missing = [];
    let source = '';
    for (const [, file, name] of text.matchAll(/`(\w[\w/.-]*\.ts)`|"([^"]+)"/g)) {
      if (file) {
        const path = [`services/hub/test/${file}`, `services/hub/src/${file}`, file].find((each) =>
          existsSync(packageFile(each)),
        );
        if (!path) missing.push(file);
        source = path ? read(path) : '';
      } else if (!source.includes(`'${name}',`) && !source.includes(`"${name}",`)) missing.push(name);
    }
    return missing;
  }

  test('cites only files and tests that exist', () => {
    expect(missingFrom(page)).toEqual([]);
  });

  test('would fail that check with a wrong file, part of a name, or a test of another file', () => {
    const name = 'deleted content is dropped';
    const text = `\`workers/fold.test.ts\`: "${name}", "deleted content". \`store/store.test.ts\`: "${name}". \`gone.test.ts\``;
    expect(missingFrom(text)).toEqual(['deleted content', name, 'gone.test.ts']);
  });

  test('names a test for each invariant', () => {
    const section = /^## Invariants$(.*?)^## /ms.exec(page)[1];
    const invariants = section.split(/^\d+\. /m).slice(1);
    expect(invariants).not.toEqual([]);
    expect(invariants.filter((text) => !text.includes('.test.ts`'))).toEqual([]);
  });
});
