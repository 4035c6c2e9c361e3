import { Summary, type Update } from '@weft/protocol';
import { mergeEntries } from '../log/checkpoint.ts';
import type { Log } from '../log/log.ts';
import type { DocumentKey } from '../store/address.ts';
import type { LostDocuments } from '../store/lost-documents.ts';

export interface RestoreParts {
  readonly log: Pick<Log, 'appendIf'>;
  readonly lostDocuments: Pick<LostDocuments, 'countRestored' | 'recover'>;
}

/** Writes to Postgres whatever a room holds that is not among the `stored` updates. Nothing is written after a purge. */
export async function restore(
  { log, lostDocuments }: RestoreParts,
  key: DocumentKey,
  held: readonly Update[],
  stored: readonly Update[],
): Promise<void> {
  const summary = new Summary();
  for (const update of stored) summary.add(update);
  const lost = held.flatMap((update) => summary.news(update)?.bytes ?? []);
  const size = held.reduce((sum, { bytes }) => sum + bytes.length, 0);
  for (const bytes of mergeEntries(lost)) {
    await log.appendIf({ key, bytes }, (sql) => lostDocuments.countRestored(sql, key, size));
  }
}
