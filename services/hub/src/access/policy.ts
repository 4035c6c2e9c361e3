import { type DocumentId, rootOf, WeftError } from '@weft/protocol';
import { ROLES, type Role } from './claims.ts';
import { covers, type Grant } from './grant.ts';

/** The least role for each action. Every route and every message is one of these. */
const LEAST_ROLE = {
  read: 'viewer',
  write: 'editor',
  /** Also covers restoring. An editor may delete and restore only their own documents. */
  delete: 'editor',
  /** Locking, purging, kicking, and reading connections and events. */
  administer: 'admin',
  /** A revocation affects every document, so a grant for only some documents may not revoke. */
  revoke: 'admin',
  /** Actions that affect the whole hub. */
  operate: 'operator',
} as const satisfies Record<string, Role>;

export type Action = keyof typeof LEAST_ROLE;

export interface Target {
  readonly id: DocumentId;
  /** The grant's own, if absent. */
  readonly workspace?: string;
  /** Checked only if given. */
  readonly owner?: string | null;
}

const atLeast = (role: Role, least: Role): boolean => ROLES.indexOf(role) >= ROLES.indexOf(least);

/** Every access decision is made here. Returns why the action is refused, or undefined if it is allowed. */
function objection(grant: Grant, action: Action, target: Target | undefined): string | undefined {
  const least = LEAST_ROLE[action];
  if (!atLeast(grant.role, least))
    return `This action needs the role ${least}, but the token has the role ${grant.role}.`;
  if (action === 'revoke' && grant.docs)
    return 'This action needs a token for the whole workspace, with no "docs" claim.';
  if (!target) return undefined;
  const { id, workspace = grant.workspace, owner = grant.sub } = target;
  const { document = id } = grant;
  if (workspace !== grant.workspace || id !== document || !covers(grant, rootOf(id)))
    return 'The token is not for this document.';
  if (action === 'delete' && owner !== grant.sub && !atLeast(grant.role, 'admin')) {
    return 'Only its owner or an admin may delete or restore a document.';
  }
  return undefined;
}

export function may(grant: Grant, action: Action, target?: Target): boolean {
  return objection(grant, action, target) === undefined;
}

export function demand(grant: Grant, action: Action, target?: Target): void {
  const message = objection(grant, action, target);
  if (message) throw new WeftError('INSUFFICIENT_PERMISSIONS', message);
}

/** Only an admin may rename, delete or restore a locked document, or save a version of it. Nobody may edit it. */
export function lockGuard(grant: Grant): (document: { readonly locked: boolean }) => void {
  return ({ locked }) => {
    if (locked && !may(grant, 'administer'))
      throw new WeftError('DOCUMENT_LOCKED', 'The document is locked.');
  };
}
