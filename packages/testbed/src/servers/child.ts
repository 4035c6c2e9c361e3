import { type SpawnOptions, spawn, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const START_MS = 60_000;
const KEPT_OUTPUT = 4 * 1024 * 1024;

export interface ChildOptions extends Pick<SpawnOptions, 'cwd' | 'env' | 'uid' | 'gid'> {
  /** What to call the program in an error. */
  readonly name: string;
  /** Matches the output once the program serves. */
  readonly ready: RegExp;
  /** Ends the program at once, with its own children. Default: SIGKILL. */
  readonly killSignal?: NodeJS.Signals;
}

export interface Child {
  readonly pid: number;
  /** What `ready` matched. */
  readonly match: RegExpExecArray;
  /** Standard output and error so far, up to their last 4 MB. */
  output(): string;
  /** Gives the exit code, or null if a signal ended it. Safe to call again. */
  stop(signal?: NodeJS.Signals): Promise<number | null>;
}

const cleanups = new Set<() => void>();
// Last first: a server ends before its folder goes.
process.on('exit', () => {
  for (const cleanup of [...cleanups].reverse()) cleanup();
});

// A killed parent runs no exit handler. On Linux, setpriv has the kernel signal the child instead.
const hasDeathSignal = spawnSync('setpriv', ['--pdeathsig', 'SIGKILL', 'true']).status === 0;

/** Starts a server that neither keeps this process alive nor outlives it. */
export async function startChild(command: string, args: string[], options: ChildOptions): Promise<Child> {
  const { name, ready, killSignal = 'SIGKILL', ...given } = options;
  // In a group of its own, it is not sent the terminal's Ctrl-C, and is stopped in its turn.
  const spawnOptions = { ...given, detached: process.platform !== 'win32' };
  const child = hasDeathSignal
    ? spawn('setpriv', ['--pdeathsig', killSignal, command, ...args], spawnOptions)
    : spawn(command, args, spawnOptions);
  const signal = (which: NodeJS.Signals): void => {
    child.kill(which);
    // A paused process would never act on the signal.
    if (process.platform !== 'win32') child.kill('SIGCONT');
  };
  const kill = (): void => signal(killSignal);
  cleanups.add(kill);
  const closed = new Promise<number | null>((resolve) => child.once('close', resolve));
  void closed.then(() => cleanups.delete(kill));

  let output = '';
  const pipes = [child.stdout, child.stderr] as Socket[];
  const match = await new Promise<RegExpExecArray>((resolve, reject) => {
    let found: RegExpExecArray | null = null;
    const fail = (why: string): void => {
      clearTimeout(deadline);
      kill();
      reject(new Error(`${name} ${why}.\n${output}`.trim()));
    };
    const deadline = setTimeout(fail, START_MS, `was not ready in ${START_MS / 1000} s`);
    child.on('error', (error) => fail(`could not be run (${error.message})`));
    void closed.then((code) => fail(`exited with ${code ?? child.signalCode} before it was ready`));
    for (const pipe of pipes) {
      pipe.setEncoding('utf8').on('data', (text: string) => {
        output = (output + text).slice(-KEPT_OUTPUT);
        found ??= ready.exec(output);
        if (!found) return;
        clearTimeout(deadline);
        resolve(found);
      });
    }
  });

  const handles = [child, ...pipes];
  for (const handle of handles) handle.unref();
  return {
    pid: child.pid as number,
    match,
    output: () => output,
    stop(which = 'SIGTERM') {
      for (const handle of handles) handle.ref();
      signal(which);
      return closed;
    },
  };
}

export interface Folder {
  readonly path: string;
  remove(): void;
}

/** A temporary folder that goes when this process exits, if not before. */
export function tempFolder(purpose: string): Folder {
  const path = mkdtempSync(join(tmpdir(), `weft-${purpose}-`));
  const remove = (): void => {
    cleanups.delete(remove);
    rmSync(path, { recursive: true, force: true, maxRetries: 5 });
  };
  cleanups.add(remove);
  return { path, remove };
}

const SYSTEM_VARIABLES = /^(PATH|HOME|TZ|LANG|TMPDIR|TEMP|TMP|SYSTEMROOT|LD_LIBRARY_PATH|NODE_V8_COVERAGE)$/i;

/** The part of the environment that programs need in order to run, and none of anyone's settings. */
export function systemEnv(): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => SYSTEM_VARIABLES.test(name)));
}
