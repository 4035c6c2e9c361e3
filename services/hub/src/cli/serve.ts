import { Gate } from '../access/gate.ts';
import { claimsSource } from '../access/identities.ts';
import { accessWarnings } from '../access/warnings.ts';
import { VERSION } from '../package-files.ts';
import type { Settings } from '../settings.ts';
import { loadUws } from '../transport/load-uws.ts';
import { checkPort } from '../transport/port.ts';

/** Printed last, where people look. The log has the warnings already, unless its level hides them. */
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
  // These checks are quick, so they come before the database is opened, which can take seconds.
  new Gate(settings, byApp || claimsSource(settings) !== undefined).checkListening(settings.host);
  await checkPort(settings.host, settings.port);
  loadUws(settings.transport);
  // On standard error, because scripts read the hub's address from the first line of standard output.
  console.error(`Starting Weft ${VERSION}...`);

  // A second signal is ignored, because npm forwards Ctrl-C and so it arrives twice. SHUTDOWN_TIMEOUT_MS bounds the stop.
  const signalled = new Promise((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve));
  const { wire } = await import('../hub.ts');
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
