import { AsyncLocalStorage } from 'node:async_hooks';
import {
  type Context,
  defaultTextMapGetter,
  ROOT_CONTEXT,
  SpanKind,
  SpanStatusCode,
  trace,
} from '@opentelemetry/api';
import { W3CTraceContextPropagator } from '@opentelemetry/core';
import { OTLPTraceExporter as JsonExporter } from '@opentelemetry/exporter-trace-otlp-http';
import { OTLPTraceExporter as ProtobufExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import { detectResources, envDetector, resourceFromAttributes } from '@opentelemetry/resources';
import { BasicTracerProvider, BatchSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { WeftError } from '@weft/protocol';
import { VERSION } from '../package-files.ts';
import { atMost } from '../timing/deadline.ts';
import type { Tracer } from './tracer.ts';
import type { Tracing } from './tracer-settings.ts';

const FLUSH_MS = 1000;

/** Registers nothing globally, so an app that embeds the hub keeps its own tracing. */
export function otlpTracer({ url, protocol, joinsCallers }: Tracing): Tracer {
  const Exporter = protocol === 'http/json' ? JsonExporter : ProtobufExporter;
  const provider = new BasicTracerProvider({
    resource: resourceFromAttributes({ 'service.name': 'weft', 'service.version': VERSION }).merge(
      detectResources({ detectors: [envDetector] }),
    ),
    spanProcessors: [new BatchSpanProcessor(new Exporter({ url }))],
  });
  const tracer = provider.getTracer('weft');
  const propagator = new W3CTraceContextPropagator();
  const running = new AsyncLocalStorage<Context>();

  return {
    async span(name, attributes, work, headers) {
      const parent = headers
        ? propagator.extract(ROOT_CONTEXT, joinsCallers ? headers : {}, defaultTextMapGetter)
        : (running.getStore() ?? ROOT_CONTEXT);
      const span = tracer.startSpan(
        name,
        { attributes, kind: headers ? SpanKind.SERVER : SpanKind.INTERNAL },
        parent,
      );
      try {
        return await running.run(trace.setSpan(parent, span), work, span);
      } catch (error) {
        const { code, recoverable } = WeftError.from(error);
        span.setAttribute('error.type', code);
        // An error that a retry cannot fix is the caller's fault, so it does not mark the span as failed.
        if (recoverable) span.setStatus({ code: SpanStatusCode.ERROR });
        throw error;
      } finally {
        span.end();
      }
    },
    close: () => atMost(FLUSH_MS, provider.shutdown()),
  };
}
