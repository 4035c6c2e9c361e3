import type { EditCounter } from '../rooms/edit-counter.ts';
import type { Registry } from '../rooms/registry.ts';
import type { Settings } from '../settings.ts';
import type { Database } from '../store/database.ts';
import type { Documents } from '../store/documents.ts';
import type { Versions } from '../store/versions.ts';
import type { Indexer } from '../upkeep/indexer.ts';
import type { Workers } from '../workers/workers.ts';

/** The parts of a hub that export and import use. */
export interface Parts {
  readonly database: Database;
  readonly documents: Documents;
  readonly versions: Versions;
  readonly indexer: Indexer | undefined;
  readonly registry: Registry;
  readonly workers: Workers;
  readonly editCounter: EditCounter;
  readonly settings: Settings;
}
