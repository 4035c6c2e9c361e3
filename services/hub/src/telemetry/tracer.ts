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

export const NO_TRACER: Tracer = { span: (_name, _attributes, work) => work(NO_SPAN), close: async () => {} };
