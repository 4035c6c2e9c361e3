import { Gate } from '../access/gate.ts';
import { claimsSource } from '../access/identities.ts';
import { wire } from '../hub.ts';
import type { Settings } from '../settings.ts';

export async function serve(settings: Settings): Promise<void> {
  // Before the database is opened, which can take seconds.
  new Gate(settings, claimsSource(settings) !== undefined).checkListening(settings.host);
  // npm passes a Ctrl-C on, so it comes twice; the stop has a deadline of its own.
  const signalled = new Promise((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve));
  const hub = await wire(settings);
  try {
    const { url, transport } = await hub.listen();
    console.log(`Weft is listening on ${url} (transport: ${transport}, data: ${hub.place})`);
    await signalled;
  } finally {
    await hub.close();
  }
}
