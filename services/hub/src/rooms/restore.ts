import { type Credits, Summary, type Update } from '@weft/protocol';
import { mergeEntries } from '../log/checkpoint.ts';
import { entriesOf, type Log } from '../log/log.ts';
import type { DocumentKey } from '../store/address.ts';
import type { LostDocuments } from '../store/lost-documents.ts';

export interface RestoreParts {
  readonly log: Pick<Log, 'appendIf'>;
  readonly lostDocuments: Pick<LostDocuments, 'countRestored' | 'recover'>;
}

/** Writes to Postgres the `held` updates that are not among the `stored` ones. Nothing is written after a purge. */
export async function restore(
  { log, lostDocuments }: RestoreParts,
  key: DocumentKey,
  held: readonly Update[],
  stored: readonly Update[],
  credits: Credits,
): Promise<void> {
  const summary = new Summary();
  for (const update of stored) summary.add(update);
  const lost = held.flatMap((update) => summary.news(update)?.bytes ?? []);
  const size = held.reduce((sum, { bytes }) => sum + bytes.length, 0);
  for (const entry of entriesOf(key, mergeEntries(lost), credits.encode())) {
    await log.appendIf(entry, (sql) => lostDocuments.countRestored(sql, key, size));
  }
}
