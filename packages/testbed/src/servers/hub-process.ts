import { built } from './built.ts';
import { type Child, startChild, systemEnv, tempFolder } from './child.ts';

export interface HubProcess extends Omit<Child, 'match'> {
  /** `http://127.0.0.1:PORT`, and then its BASE_PATH. */
  readonly url: string;
}

/**
 * Runs the built `weft serve` with the given settings and no others.
 * `node` is the command, with its options. `cli` can name another build than this one.
 */
export async function startHub(
  env: NodeJS.ProcessEnv = {},
  [node, ...options]: readonly [string, ...string[]] = [process.execPath],
  cli: string = built('cli.js'),
): Promise<HubProcess> {
  // A folder of its own holds no `.env`, and takes the default DATA_DIR.
  const folder = tempFolder('hub');
  const { pid, match, output, stop } = await startChild(node, [...options, cli, 'serve'], {
    name: 'The hub',
    ready: /^Weft is listening on (http:\/\/\S+) /m,
    cwd: folder.path,
    env: { ...systemEnv(), ...env, PORT: env.PORT ?? '0' },
  }).catch((error: unknown) => {
    folder.remove();
    throw error;
  });
  return { url: match[1] as string, pid, output, stop: (signal) => stop(signal).finally(folder.remove) };
}

/** What a hub says of itself and its stores. */
export async function healthOf(url: string, init?: RequestInit): Promise<{ status: string; redis: string }> {
  return (await (await fetch(`${url}/health`, init)).json()) as { status: string; redis: string };
}
