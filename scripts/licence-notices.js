import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/**
 * The notices of one installed package, as Markdown.
 * @param {string} folder
 */
function noticesOf(folder) {
  const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const files = readdirSync(folder).filter((file) => /^(licen[cs]e|copying|notice)/i.test(file));
  const texts = files.map((file) => readFileSync(join(folder, file), 'utf8').trim());
  if (texts.length === 0) {
    // Some packages keep their licence at the end of their README.
    const readme = readdirSync(folder).find((file) => /^readme/i.test(file));
    const section = readme && /^#+ licen[cs]e\s(.*)/ims.exec(readFileSync(join(folder, readme), 'utf8'));
    if (!section) throw new Error(`${name} has no licence text to ship, so it cannot be bundled.`);
    texts.push(String(section[1]).trim());
  }
  return [`## ${name} ${version}${license ? ` (${license})` : ''}`, ...texts].join('\n\n');
}

/**
 * An esbuild plugin that writes the licence notices of every bundled library into one file.
 * @param {string} path
 * @returns {import('esbuild').Plugin}
 */
export function licenceNotices(path) {
  return {
    name: 'licence-notices',
    setup(build) {
      build.initialOptions.metafile = true;
      build.onEnd(({ metafile }) => {
        if (!metafile) return;
        const inputs = Object.values(metafile.outputs).flatMap((output) => Object.keys(output.inputs));
        const folders = inputs.flatMap((input) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(input) ?? []);
        const notices = [...new Set(folders)].sort().map(noticesOf);
        writeFileSync(path, `${['# Libraries that are bundled in the hub', ...notices].join('\n\n')}\n`);
      });
    },
  };
}
