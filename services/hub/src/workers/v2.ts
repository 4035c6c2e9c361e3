import { checkItems, scanUpdate, type Update, WeftError } from '@weft/protocol';
import { Decoder, hasContent } from 'lib0/decoding';
import * as Y from 'yjs';

/** An item, and at most four strings: the names of its root and its key, and two in its content. */
const STRINGS_AND_ITEMS = 5;

/** Converts a V2 update to V1. Returns undefined unless the bytes are valid V2 from the first to the last. */
export function fromV2(bytes: Uint8Array, maxBytes: number, maxItems: number): Update | undefined {
  const tooLarge = new WeftError('OPERATION_REJECTED', `The V2 update unpacks to over ${maxBytes} bytes.`);
  // V2 is run-length encoded, so a few bytes can claim endless items.
  let budget = Math.min(maxBytes, STRINGS_AND_ITEMS * maxItems);
  let items = 0;
  const columns: Decoder[] = [];

  class Strict extends Y.UpdateDecoderV2 {
    constructor(rest: Decoder) {
      super(rest);
      columns.push(...Object.values(this).filter((column) => column instanceof Decoder));
    }
    override readInfo(): number {
      if (--budget < 0) throw tooLarge;
      checkItems(++items, maxItems);
      return super.readInfo();
    }
    override readString(): string {
      if (--budget < 0) throw tooLarge;
      return super.readString();
    }
  }

  let converted: Uint8Array;
  try {
    Y.decodeUpdateV2(bytes, Strict);
    if (columns.some(hasContent)) return undefined;
    converted = Y.convertUpdateFormatV2ToV1(bytes);
  } catch (error) {
    if (error instanceof WeftError) throw error;
    return undefined;
  }
  if (converted.length > maxBytes) throw tooLarge;
  return scanUpdate(converted);
}
