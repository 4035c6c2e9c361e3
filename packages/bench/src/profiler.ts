import { once } from 'node:events';
import { mkdir, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import WebSocket from 'ws';

/** Has Node open its inspector on loopback, and print the address. */
export const INSPECT = '--inspect=127.0.0.1:0';

/**
 * Starts V8's CPU profiler on the main thread of the process that printed `output`.
 * Gives the function that stops it and writes the profile.
 */
export async function startProfile(output: string, file: string): Promise<() => Promise<void>> {
  const address = /^Debugger listening on (ws:\S+)/m.exec(output)?.[1];
  if (!address) throw new Error(`The server was not started with ${INSPECT}.`);
  const inspector = new WebSocket(address);
  await once(inspector, 'open');
  // The profiler sends no events, so the next message is the answer.
  const call = async (method: string): Promise<{ profile?: unknown }> => {
    inspector.send(JSON.stringify({ id: 1, method }));
    const { result, error } = JSON.parse(String((await once(inspector, 'message'))[0]));
    if (error) throw new Error(`${method} failed: ${error.message}`);
    return result;
  };
  await call('Profiler.enable');
  await call('Profiler.start');
  return async () => {
    const { profile } = await call('Profiler.stop');
    inspector.close();
    await mkdir(dirname(file), { recursive: true });
    await writeFile(file, JSON.stringify(profile));
  };
}
