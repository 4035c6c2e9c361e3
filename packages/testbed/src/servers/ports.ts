import { randomInt } from 'node:crypto';
import { createServer } from 'node:net';

// Below every system's ephemeral range, so that no client socket takes a port while its server
// restarts, and above the ports that `fetch` refuses.
const FIRST = 11_000;
const LAST = 32_000;
const ATTEMPTS = 100;

const given = new Set<number>();

/** A loopback port that nothing listens on. It is random, so parallel processes rarely pick the same. */
export async function freePort(): Promise<number> {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const port = randomInt(FIRST, LAST);
    if (given.has(port)) continue;
    given.add(port);
    if (await canListen(port)) return port;
  }
  throw new Error(`Found no free port between ${FIRST} and ${LAST} in ${ATTEMPTS} attempts.`);
}

function canListen(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const server = createServer().once('error', () => resolve(false));
    server.listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
  });
}
