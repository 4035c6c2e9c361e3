export type Attributes = Record<string, string | number | undefined>;

export interface Span {
  setAttributes(attributes: Attributes): void;
}

export interface Tracer {
  /** Runs `work` in a new span. Its parent is the current span, or with `headers`, the span that the request names. */
  span<Result>(
    name: string,
    attributes: Attributes,
    work: (span: Span) => Promise<Result>,
    headers?: Readonly<Record<string, string | undefined>>,
  ): Promise<Result>;
  close(): Promise<void>;
}

const NO_SPAN: Span = { setAttributes() {} };

export const NO_TRACER: Tracer = { span: (_name, _attributes, work) => work(NO_SPAN), close: async () => {} };
