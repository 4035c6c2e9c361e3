export type Attributes = Record<string, string | number | undefined>;

export interface Span {
  setAttributes(attributes: Attributes): void;
}

export interface Tracer {
  /** Runs work as a span: under the one that is running, or, given a request's headers, under the caller's. */
  span<Result>(
    name: string,
    attributes: Attributes,
    work: (span: Span) => Promise<Result>,
    headers?: Readonly<Record<string, string | undefined>>,
  ): Promise<Result>;
  close(): Promise<void>;
}

const NO_SPAN: Span = { setAttributes() {} };

/** OpenTelemetry is loaded only if there is somewhere to send traces. */
export async function openTracer(endpoint: string | undefined): Promise<Tracer> {
  if (endpoint) return (await import('./tracer-otlp.ts')).otlpTracer(endpoint);
  return { span: (_name, _attributes, work) => work(NO_SPAN), close: async () => {} };
}
