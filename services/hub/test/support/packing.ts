import { execFile } from 'node:child_process';
import { cpSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { packageFile } from '../../src/package-files.ts';
import { newFolder } from './hub.ts';

export async function run(cwd, command, ...args) {
  // Under "npm test" these would point npm back at the checkout.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^npm_(package|lifecycle|config_(local_)?prefix)/.test(name),
    ),
  );
  const { stdout } = await promisify(execFile)(command, args, { cwd, env }).catch((error) => {
    throw new Error(error.message + error.stdout);
  });
  return stdout;
}

/** A new project with a workspace of ours installed. It packs a copy, because other tests are running from dist/. */
export async function projectWith(workspace, ...others) {
  const [copy, project] = [newFolder(), newFolder()];
  const filter = (path) => !/[/\\](node_modules|dist)$/.test(path);
  for (const name of ['package.json', 'tsconfig.json', 'migrations', 'scripts', 'services', 'packages']) {
    cpSync(packageFile(name), join(copy, name), { recursive: true, filter });
  }
  symlinkSync(packageFile('node_modules'), join(copy, 'node_modules'));
  const output = await run(join(copy, workspace), 'npm', 'pack', '--silent', '--pack-destination', copy);
  writeFileSync(join(project, 'package.json'), '{"type":"module"}');
  const packed = join(copy, output.trim().split('\n').at(-1));
  await run(project, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', packed, ...others);
  return project;
}

/** Gives what the type checker has to say of these files, in a strict project. */
export function typeCheck(project, files, ...flags) {
  for (const [name, text] of Object.entries(files)) writeFileSync(join(project, name), text);
  const strict = ['--strict', '--noEmit', '--module', 'nodenext', ...flags];
  return run(project, packageFile('node_modules/.bin/tsc'), ...strict, ...Object.keys(files));
}
