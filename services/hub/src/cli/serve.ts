import { Gate } from '../access/gate.ts';
import { claimsSource } from '../access/identities.ts';
import { accessWarnings } from '../access/warnings.ts';
import { wire } from '../hub.ts';
import type { Settings } from '../settings.ts';

/** The last thing printed at start. The log has the text already, unless its level hides warnings. */
function announce(warnings: readonly string[], logLevel: Settings['logLevel']): void {
  if (warnings.length === 0) return;
  const logged = !['error', 'fatal', 'silent'].includes(logLevel);
  const text = logged
    ? 'Check your access settings. The warning at the start of the log says why.'
    : warnings.join('\n');
  console.error(`\nWARNING: ${text}\n`);
}

export async function serve(settings: Settings): Promise<void> {
  const byApp = settings.authUrl !== undefined;
  // Before the database is opened, which can take seconds.
  new Gate(settings, byApp || claimsSource(settings) !== undefined).checkListening(settings.host);
  // npm passes a Ctrl-C on, so it comes twice; the stop has a deadline of its own.
  const signalled = new Promise((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve));
  const hub = await wire(settings);
  try {
    const { url, transport } = await hub.listen();
    console.log(`Weft is listening on ${url} (transport: ${transport}, data: ${hub.place})`);
    announce(accessWarnings(settings, byApp), settings.logLevel);
    await signalled;
  } finally {
    await hub.close();
  }
}
