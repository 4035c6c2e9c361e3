import { type Credit, encodeCredits, type Update } from '@weft/protocol';
import type { DocumentKey } from '../store/address.ts';
import type { Sql } from '../store/database.ts';
import type { StoredDocument } from '../store/documents.ts';
import type { State } from '../workers/jobs.ts';
import { deleted } from './refusals.ts';
import type { Replica, Stores } from './replica.ts';

/** A write that is computed from the document's current content, such as a find and replace. */
export interface Edit {
  readonly user?: string | undefined;
  /** Throws to refuse the write. With a check, the write also starts again if any other edit is counted meanwhile. */
  readonly check?: ((state: State) => void) | undefined;
  /** Calling `state` encodes the whole document, which costs as much as building it. */
  make(state: () => Promise<State>): Update | undefined | Promise<Update | undefined>;
  /** Returns the credits to store, in place of the user's ordinary credit. */
  readonly credits?: ((ordinary: Credit) => readonly Credit[]) | undefined;
  /** Runs in the transaction that stores the write. */
  before?(sql: Sql, document: StoredDocument): Promise<void>;
}

interface Target {
  readonly key: DocumentKey;
  readonly replica: Replica;
  state(): Promise<State>;
  /** Returns the part of an update that is new. Throws if it is refused. */
  admit(update: Update): Update | undefined;
}

/**
 * Makes one attempt. It is outdated if another such write, on any hub, came between reading the content and storing the
 * edit.
 */
export async function tryEdit(
  { documents, log }: Pick<Stores, 'documents' | 'log'>,
  target: Target,
  { user, check, make, before, credits: creditsFor }: Edit,
): Promise<'done' | 'outdated'> {
  const { key, replica } = target;
  const { content } = replica;
  // Read the metadata before the log, so that the content is never older than the metadata.
  const seen = await documents.get(key);
  if (!seen) throw deleted();
  await replica.readWhole();
  const { changeCount } = content;
  if (check) check(await target.state());
  const update = await make(() => target.state());
  if (check && changeCount !== content.changeCount) return 'outdated';
  const news = update && target.admit(update);
  if (!news) return 'done';
  const ordinary = content.creditOf(user, 'edit', [news]);
  const credits = creditsFor?.(ordinary) ?? [ordinary];
  const won = await log.appendIf({ key, bytes: news.bytes, credits: encodeCredits(credits) }, async (sql) => {
    if (!(await documents.claim(sql, seen, check !== undefined))) return false;
    await before?.(sql, seen);
    await documents.edits.count([{ key, size: content.size + news.bytes.length, users: [user] }], sql);
    return true;
  });
  if (!won) return 'outdated';
  replica.add([news], credits, 'postgres');
  return 'done';
}
