import { execFile } from 'node:child_process';
import { expect } from 'vitest';
import { packageFile } from '../../src/package-files.ts';
import { newFolder } from './hub.ts';

/** Runs the built command to its end. */
export function weft(args, env = {}, cwd = newFolder()) {
  return new Promise((resolve) => {
    const options = { env, cwd, timeout: 100_000, killSignal: 'SIGKILL' };
    execFile(process.execPath, [packageFile('dist', 'cli.js'), ...args], options, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}

/** The error is one line, so no stack trace. `serve` may have said before that it is starting. */
export async function fails(run, words) {
  const result = await run;
  expect(result).toEqual({
    code: 1,
    stdout: '',
    stderr: expect.stringMatching(/^(Starting Weft .+\n)?weft: .+\n$/),
  });
  expect(result.stderr).toMatch(words);
  expect(result.stderr).not.toContain('hunter2');
}
