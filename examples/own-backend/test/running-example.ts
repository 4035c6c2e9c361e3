import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startChild, systemEnv, tempFolder } from '@weft/testbed/servers/child';
import { freePort } from '@weft/testbed/servers/ports';
import Database from 'libsql';
import { inject } from 'vitest';

/** Runs the command of `npm run example`, without the build before it, on new data. */
export async function startExample() {
  const [command, ...args] = JSON.parse(readFileSync('package.json', 'utf8')).scripts.example.split(' ');
  const folder = tempFolder('example');
  // The hub's empty database takes seconds to make, and much less to copy.
  cpSync(join(inject('dataDir'), 'postgres'), join(folder.path, 'hub', 'postgres'), { recursive: true });
  const env = { ...systemEnv(), DATA_DIR: folder.path, PORT: String(await freePort()) };
  const start = () => startChild(command, args, { name: 'The example', ready: /is at (\S+)\n/, env });
  let child = await start();
  const database = new Database(join(folder.path, 'app.sqlite'), { timeout: 5000 });

  return {
    url: child.match[1],
    database,
    output: () => child.output(),
    stop: (signal) => child.stop(signal),
    async restart() {
      child = await start();
    },
    async remove() {
      await child.stop('SIGKILL');
      database.close();
      folder.remove();
    },

    /** Adds a page of one paragraph, with the same rights as the page "welcome". */
    addPage(id, text, title = id) {
      const content = { type: 'doc', content: [{ type: 'paragraph', content: [{ type: 'text', text }] }] };
      database
        .prepare('insert into pages (id, title, content) values (?, ?, ?)')
        .run(id, title, JSON.stringify(content));
      database
        .prepare(`insert into rights select ?, account, access from rights where page = 'welcome'`)
        .run(id);
    },

    /** What the app's table has for a page. */
    row(id) {
      const [{ content, last_editor }] = database.prepare('select * from pages where id = ?').all(id);
      const textOf = (node) => node.text ?? node.content?.map(textOf).join('') ?? '';
      return { text: textOf(JSON.parse(content)), editor: last_editor };
    },
  };
}
