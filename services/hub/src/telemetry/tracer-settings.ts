// The OTEL_ variables that OpenTelemetry's libraries leave to the program. They read the others themselves.
// As the specification asks, case does not matter, and a bad value gives a warning but never stops the hub.
import { webUrl } from '../setting-kinds.ts';
import type { Environment } from '../settings.ts';

export interface Tracing {
  /** The full URL that traces are posted to. */
  readonly url: string;
  readonly protocol: 'http/protobuf' | 'http/json';
  /** Whether a request's `traceparent` header makes its span part of the caller's trace. */
  readonly joinsCallers: boolean;
}

const DEFAULT_ENDPOINT = 'http://localhost:4318';

/** Returns undefined if tracing is off. `endpoint` is the setting OTEL_EXPORTER_OTLP_ENDPOINT. */
export function readTracing(
  endpoint: string | undefined,
  environment: Environment,
  warn: (message: string) => void,
): Tracing | undefined {
  /** The variable's comma-separated values that Weft supports. */
  function choices(variable: string, supported: readonly string[]): string[] {
    const given = (environment[variable] ?? '').toLowerCase().split(',');
    return given
      .map((value) => value.trim())
      .filter((value) => {
        if (supported.includes(value)) return true;
        if (value) warn(`Weft ignores "${value}" in ${variable}. It supports: ${supported.join(', ')}.`);
        return false;
      });
  }

  if (choices('OTEL_SDK_DISABLED', ['true', 'false']).join() === 'true') return undefined;
  const exporters = choices('OTEL_TRACES_EXPORTER', ['otlp', 'none']);
  if (exporters.includes('none')) return undefined;

  const base = endpoint ?? (exporters.includes('otlp') ? DEFAULT_ENDPOINT : undefined);
  const url =
    environment.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT?.trim() ||
    (base && `${base.replace(/\/$/, '')}/v1/traces`);
  if (!url) return undefined;
  if (!webUrl.parse(url)) {
    warn(`Weft sends no traces, because OTEL_EXPORTER_OTLP_TRACES_ENDPOINT is not ${webUrl.expects}.`);
    return undefined;
  }

  const protocols = ['http/protobuf', 'http/json', 'grpc'];
  const protocol =
    choices('OTEL_EXPORTER_OTLP_TRACES_PROTOCOL', protocols)[0] ??
    choices('OTEL_EXPORTER_OTLP_PROTOCOL', protocols)[0];
  if (protocol === 'grpc') {
    warn(
      'Weft sends no traces, because it does not support gRPC. Set OTEL_EXPORTER_OTLP_TRACES_PROTOCOL to ' +
        "http/protobuf, and use the collector's HTTP port.",
    );
    return undefined;
  }

  const propagators = choices('OTEL_PROPAGATORS', ['tracecontext', 'baggage', 'none']);
  return {
    url,
    protocol: protocol === 'http/json' ? protocol : 'http/protobuf',
    joinsCallers: propagators.length === 0 || propagators.includes('tracecontext'),
  };
}
