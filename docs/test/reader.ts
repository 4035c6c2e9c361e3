// Does what the reader of a page does: saves its files in a folder, and runs its commands there.
import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { startChild, systemEnv } from '@weft/testbed/servers/child';
import { onTestFinished } from 'vitest';
import { packageFile } from '../../services/hub/src/package-files.ts';
import { newFolder } from '../../services/hub/test/support/hub.ts';

const PROGRAMS = { esbuild: 'node_modules/.bin/esbuild', weft: 'dist/cli.js' };

/** The sections of a page, by their second-level headings. */
export function sectionsOf(page) {
  const sections = readFileSync(packageFile(page), 'utf8').split(/^## /m).slice(1);
  return Object.fromEntries(sections.map((section) => [section.split('\n')[0], section]));
}

/** A block is a `file` if the paragraph before it says "Save this as `file`". */
function blocksOf(text) {
  return [...text.matchAll(/((?:^.+\n)*)\n^```(\w+)\n([\s\S]*?)^```$/gm)].map(
    ([, before, language, code]) => ({
      language,
      code,
      file: /save this as `([^`]+)`/i.exec(before.split('```').at(-1))?.[1],
    }),
  );
}

function only(found, what) {
  if (found.length !== 1) throw new Error(`Expected one block with ${what}, and found ${found.length}.`);
  return found[0].code;
}

/** A reader with an empty folder, who makes the `changes` in whatever they copy from the text. */
export function reader(text, changes = {}, variables = {}) {
  const folder = newFolder();
  const changed = Object.entries(changes).reduce((result, [from, to]) => {
    if (!text.includes(from)) throw new Error(`The page no longer says ${from}.`);
    return result.replaceAll(from, to);
  }, text);
  const blocks = blocksOf(changed);
  // Offline, npx cannot fetch a program that the page forgot to install.
  const options = { cwd: folder, env: { ...systemEnv(), npm_config_offline: 'true', ...variables } };

  function link(target, name) {
    const path = join(folder, 'node_modules', name);
    mkdirSync(dirname(path), { recursive: true });
    if (!existsSync(path)) symlinkSync(realpathSync(packageFile(target)), path);
  }

  return {
    folder,

    /** The shell commands of the one block that has these words. */
    commands: (words) =>
      only(
        blocks.filter(({ language, code }) => language === 'sh' && code.includes(words)),
        words,
      ),

    /** The content that the page gives for a file. */
    file: (name) =>
      only(
        blocks.filter(({ file }) => file === name),
        name,
      ),

    /** Saves the files that belong in the reader's folder. */
    saveFiles() {
      for (const { file, code } of blocks.filter(({ file }) => file && !file.startsWith('/'))) {
        mkdirSync(dirname(join(folder, file)), { recursive: true });
        writeFileSync(join(folder, file), code);
      }
    },

    /** Links the checkout's copy of each package of an `npm install` line, so that no other can be imported. */
    install() {
      const names = [...changed.matchAll(/^npm install (.+)$/gm)].flatMap(([, line]) => line.split(' '));
      const { version } = JSON.parse(readFileSync(packageFile('package.json'), 'utf8'));
      for (const name of names.filter((word) => !word.startsWith('--'))) {
        if (name === `./y-weft-${version}.tgz`) {
          link('.', 'y-weft');
          link(PROGRAMS.weft, '.bin/weft');
        } else link(`node_modules/${name}`, name);
      }
      if (names.includes('esbuild')) link(PROGRAMS.esbuild, '.bin/esbuild');
    },

    /** Runs commands to their end, except for `npm install`. Gives what they printed. */
    async run(commands) {
      const script = commands.replace(/^npm install .*$/gm, '');
      return (await promisify(execFile)('bash', ['-e', '-c', script], options)).stdout;
    },

    /** Starts a server, which is killed when the test ends. Without npx in between, the signal reaches it. */
    async start(command, ready) {
      const script = `exec ${command.replace(/^npx /, 'node_modules/.bin/')}`;
      const child = await startChild('bash', ['-c', script], { ...options, name: command, ready });
      onTestFinished(() => child.stop('SIGKILL'));
      return child;
    },
  };
}
