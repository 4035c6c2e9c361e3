import type { Shape } from './shape.ts';

/** Where a piece of text is stored. With a shape alone, the text stands for that shared type, as a line break does. */
export interface Place {
  readonly shape: Shape;
  /** The offset, among the shape's children, of the first character or of the value that holds the text. */
  readonly at?: number | undefined;
  /** The attribute of the shape that holds the text. */
  readonly attribute?: string | undefined;
}

/** Receives a text piece by piece. Plain text and authorship are two sinks for the same walk, so they always agree. */
export interface TextSink {
  /** How many characters the sink has received. The start of a line counts as one. */
  readonly length: number;
  add(text: string, place: Place | undefined): void;
  /** Starts a block's line. A line end goes between each two lines. */
  startLine(place: Place | undefined): void;
}

class PlainText implements TextSink {
  text = '';
  #hasLine = false;

  get length(): number {
    return this.text.length + Number(this.#hasLine);
  }

  add(text: string): void {
    this.text += text;
  }

  startLine(): void {
    if (this.#hasLine) this.text += '\n';
    this.#hasLine = true;
  }
}

export function plainText<Input>(walk: (sink: TextSink, input: Input) => void, input: Input): string {
  const sink = new PlainText();
  walk(sink, input);
  return sink.text;
}
