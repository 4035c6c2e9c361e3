import { z } from 'zod';

// An export is a folder: this index, with one JSON line for each document, and a Yjs V1 update for each state.

export const INDEX = 'weft-documents.jsonl';

const TIME = z.iso.datetime();
/** A path that cannot lead outside the export's folder. */
const FILE = z.string().regex(/^content\/[0-9a-f]{2}\/[0-9a-f]+(\.\d+)?\.yjs$/);

export const RECORD = z.object({
  format: z.literal(1, 'must be 1. An export in a later format needs a newer Weft'),
  workspace_id: z.string().min(1),
  id: z.string(),
  title: z.string(),
  type: z.string(),
  owner_id: z.string().nullable(),
  version: z.int(),
  locked: z.boolean(),
  /** Absent in an export of an earlier release. */
  metadata: z.unknown().optional(),
  deleted: z.boolean(),
  created_at: TIME,
  updated_at: TIME,
  /** None if it was purged. Its id is carried over, so that old clients cannot bring it back. */
  state: FILE.nullable(),
  /** Who wrote the state, as packages/protocol/src/credits.ts encodes that. Absent in an export of an earlier release. */
  authorship: z
    .string()
    .regex(/^content\/[0-9a-f]{2}\/[0-9a-f]+\.authorship$/)
    .optional(),
  versions: z.array(
    z.object({
      id: z.int32(),
      name: z.string().nullable(),
      created_by: z.string().nullable(),
      editors: z.array(z.string()),
      created_at: TIME,
      state: FILE,
    }),
  ),
});

export type ArchiveRecord = z.infer<typeof RECORD>;

/** One document to move. `name` is what a person would look for if it fails. */
export interface Step {
  readonly name: string;
  run(): Promise<void>;
}

export interface Plan {
  /** Each call starts again from the first step, so that the steps can be counted without keeping them in memory. */
  steps(): AsyncIterable<Step>;
  finish?(): Promise<void>;
}
