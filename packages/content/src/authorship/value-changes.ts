import type { Credit } from '@weft/protocol';
import { jsonOf } from '../json.ts';
import { canonical, isBlank, type Shape } from '../shape.ts';
import type { Byline, Bylines } from './byline.ts';
import { lastEdit } from './last-edit.ts';
import { hasMembers, isText, leavesOf, type Member, membersOf, type Path } from './members.ts';
import { idOfEntry } from './stored-ids.ts';
import { type TextChange, textChanges } from './text-changes.ts';

/**
 * A change in a map or an array. `before` is null for a new value, and `after` for a deleted one.
 * A value that was overwritten, or a text that was edited, is an `insert` that has both.
 */
export interface ValueChange extends Byline {
  readonly op: 'insert' | 'delete';
  /** A deletion has the indexes of the earlier state, and an insertion those of the later. */
  readonly path: Path;
  readonly before: unknown;
  readonly after: unknown;
  /** For a text, who changed which part. The row's own user is the one who edited the text last. */
  readonly changes?: TextChange[];
}

/** An entry is known by its key, and an array's item by its id, so that a shifted index is no change. */
const identityOf = ({ key, id }: Member): string =>
  key === undefined ? `${id?.client} ${id?.clock}` : `key ${key}`;

const hasSameId = (a: Member, b: Member): boolean =>
  a.id?.client === b.id?.client && a.id?.clock === b.id?.clock;

const hasSameJson = (a: Member, b: Member): boolean =>
  canonical(jsonOf(a.shape)) === canonical(jsonOf(b.shape));

export function valueChanges(before: Shape, after: Shape, bylines: Bylines): ValueChange[] {
  const rows: ValueChange[] = [];

  function addRow(old: Member | undefined, next: Member | undefined, credit: Credit | undefined): void {
    const [oldText, nextText] = [old, next].map((member) =>
      member && isText(member.shape) ? member.shape : undefined,
    );
    rows.push({
      op: next ? 'insert' : 'delete',
      path: (next ?? (old as Member)).path,
      before: old ? jsonOf(old.shape) : null,
      after: next ? jsonOf(next.shape) : null,
      ...bylines.of(credit),
      ...((oldText || nextText) && { changes: textChanges(oldText, nextText, bylines) }),
    });
  }

  function addInserted(next: Member): void {
    for (const leaf of leavesOf(next)) addRow(undefined, leaf, lastWrite(undefined, leaf));
  }

  /** `parent` is the later state of what held it. */
  function addDeleted(old: Member, parent?: Member): void {
    // If an entry was overwritten and then deleted, the second of these removed it.
    const last = old.key === undefined ? undefined : idOfEntry(parent?.shape.source, old.key);
    for (const leaf of leavesOf(old)) {
      const removal = leaf === old ? bylines.credit('delete', last).value : undefined;
      addRow(leaf, undefined, removal ?? bylines.credit('delete', leaf.id).value);
    }
  }

  function lastWrite(old: Member | undefined, next: Member): Credit | undefined {
    const [earlier, type] = [old && hasSameId(old, next) ? old.shape.source : undefined, next.shape.source];
    const edit = type && lastEdit(earlier, type, bylines);
    return edit ?? (earlier ? undefined : bylines.credit('insert', next.id).value);
  }

  function compare(old: Member, next: Member): void {
    const isSameItem = hasSameId(old, next);
    if (isSameItem ? next.shape.kind === 'value' : hasSameJson(old, next)) return;
    const [oldMembers, nextMembers] = [membersOf(old), membersOf(next)];
    // The kind of a Yjs 14 node is inferred from its content, so an empty node has no kind.
    const isAlike = isSameItem
      ? [old, next].every(({ shape }) => hasMembers(shape) || isBlank(shape))
      : hasMembers(old.shape) && hasMembers(next.shape) && old.shape.kind === next.shape.kind;
    if (isAlike) compareMembers(oldMembers, nextMembers, next);
    else if (oldMembers.length > 0 || nextMembers.length > 0) {
      addDeleted(old);
      addInserted(next);
    } else if (!hasSameJson(old, next)) addRow(old, next, lastWrite(old, next));
  }

  function compareMembers(
    oldMembers: readonly Member[],
    nextMembers: readonly Member[],
    parent: Member,
  ): void {
    const remaining = new Set(nextMembers.map(identityOf));
    for (const old of oldMembers) if (!remaining.has(identityOf(old))) addDeleted(old, parent);
    const earlier = new Map(oldMembers.map((old) => [identityOf(old), old]));
    for (const next of nextMembers) {
      const old = earlier.get(identityOf(next));
      if (old) compare(old, next);
      else addInserted(next);
    }
  }

  const root: Member = { path: [], shape: after };
  compareMembers(membersOf({ path: [], shape: before }), membersOf(root), root);
  return rows;
}
