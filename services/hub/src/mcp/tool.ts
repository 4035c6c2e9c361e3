import type { ToolAnnotations } from '@modelcontextprotocol/server';
import { EDITOR_NAMES } from '@weft/content/editors/editor-names';
import { TEXT } from '@weft/content/edits';
import { z } from 'zod';
import type { Rest } from './rest.ts';

/** Sent as one block of JSON, and then `text` as a block of its own, so that a model can copy from it with no escapes to undo. */
interface Result {
  readonly text?: string;
  readonly [fact: string]: unknown;
}

export interface Tool<Input = unknown> {
  readonly name: string;
  readonly title: string;
  /** For a model: what the tool is for, and what to do with its result. */
  readonly description: string;
  /** Strict, because a misspelt `since` that was ignored would undo far more than was meant. */
  readonly input: z.ZodType<Input> & z.ZodObject;
  readonly annotations: ToolAnnotations;
  run(input: Input, rest: Rest): Promise<Result>;
}

/** Infers the type of the input from its schema. */
export function tool<Input>(definition: Tool<Input>): Tool {
  return definition;
}

export const ID = z
  .string()
  .describe('The id of the document, as list_documents or search_documents gives it');

export const ROOT = TEXT.max(1000)
  .optional()
  .describe("A root is a named part of a document. Leave this out to mean the document's only text root");

export const CURSOR = z
  .string()
  .max(200)
  .optional()
  .describe('To go on: the `next_cursor` of the last result. Keep the other arguments the same');

export const EDITOR = z
  .enum(EDITOR_NAMES)
  .optional()
  .describe(
    'The editor that people open this rich text in. Needed only if an error asks for it, or to fill an empty root for an editor other than Tiptap',
  );
