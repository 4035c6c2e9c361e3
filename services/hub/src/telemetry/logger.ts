import { type DestinationStream, type Logger, pino, stdSerializers, stdTimeFunctions } from 'pino';
import pretty from 'pino-pretty';

/** JSON lines, or on a terminal, lines for people. */
export function createLogger(level: string): Logger {
  return pino(
    {
      level,
      base: null,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { err: describe },
    },
    process.stdout.isTTY ? readable() : process.stdout,
  );
}

function readable(): DestinationStream {
  return pretty({ singleLine: true, sync: true, translateTime: 'SYS:HH:MM:ss' });
}

/** Leaves out an error's other fields, where drivers put rows, commands and connection settings. */
function describe(error: unknown): unknown {
  if (!(error instanceof Error)) return error;
  const { type, message, stack, code } = stdSerializers.err(error);
  return { type, message, stack, code };
}
