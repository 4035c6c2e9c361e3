import { type Logger, pino, stdSerializers } from 'pino';

export function createLogger(level: string): Logger {
  return pino({ level, base: null, serializers: { err: describe } }, process.stdout);
}

/** Leaves out an error's other fields, where drivers put rows, commands and connection settings. */
function describe(error: unknown): unknown {
  if (!(error instanceof Error)) return String(error);
  const { type, message, stack, code } = stdSerializers.err(error);
  return { type, message, stack, code };
}
