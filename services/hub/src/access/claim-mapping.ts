import type { WeftError } from '@weft/protocol';
import type { Settings } from '../settings.ts';
import { ROLES, type Role } from './claims.ts';
import { unauthenticated, WORKSPACE } from './grant.ts';

export type MappingSettings = Pick<Settings, 'jwtRoleClaim' | 'jwtWorkspaceClaim' | 'jwtRoles'>;
type Payload = Readonly<Record<string, unknown>>;

/** In JWT_ROLES, stands for a token that has none of the roles named there. */
const OTHERWISE = '*';
const OWN_ROLES: ReadonlyMap<string, Role> = new Map(ROLES.map((role) => [role, role]));
const SHOWN_LENGTH = 200;

function parseRoles(setting: string): Map<string, Role> {
  const roles = new Map<string, Role>();
  for (const pair of setting.replace(/,\s*$/, '').split(',')) {
    const [, theirs, ours = ''] = /^\s*([^=]*[^=\s])\s*=\s*(\w+)\s*$/.exec(pair) ?? [];
    const role = OWN_ROLES.get(ours);
    if (!theirs || !role) {
      throw new Error(
        `JWT_ROLES must be like member=editor,owner=admin,*=viewer, with one of ${ROLES.join(', ')} ` +
          `after each "=". ${JSON.stringify(pair.trim())} is not.`,
      );
    }
    if (roles.has(theirs)) throw new Error(`JWT_ROLES maps ${JSON.stringify(theirs)} twice.`);
    roles.set(theirs, role);
  }
  return roles;
}

/** Follows a dotted path. A claim's own name may contain dots, as a URL does, so the longest name is tried first. */
function claimAt(holder: unknown, path: string): unknown {
  if (typeof holder !== 'object' || holder === null || Array.isArray(holder)) return undefined;
  for (let end = path.length; end > 0; end = path.lastIndexOf('.', end - 1)) {
    const name = path.slice(0, end);
    if (!Object.hasOwn(holder, name)) continue;
    const value = (holder as Payload)[name];
    const found = end === path.length ? value : claimAt(value, path.slice(end + 1));
    if (found !== undefined) return found;
  }
  return undefined;
}

/**
 * An integer above 2^53 was rounded when the token was parsed, so it is refused: two different ids could read the same.
 */
function textOf(value: unknown): string | undefined {
  return typeof value === 'string' || Number.isSafeInteger(value) ? String(value) : undefined;
}

/** Translates between an identity provider's claims and Weft's `role` and `workspace`. */
export class ClaimMapping {
  /** Whether any of the three settings is set. */
  readonly configured: boolean;
  readonly #roleClaim: string;
  readonly #workspaceClaim: string | undefined;
  readonly #roles: ReadonlyMap<string, Role> | undefined;

  /** Throws if JWT_ROLES is malformed. */
  constructor({ jwtRoleClaim, jwtWorkspaceClaim, jwtRoles }: MappingSettings) {
    this.configured = Boolean(jwtRoleClaim || jwtWorkspaceClaim || jwtRoles);
    this.#roleClaim = jwtRoleClaim ?? 'role';
    this.#workspaceClaim = jwtWorkspaceClaim;
    this.#roles = jwtRoles ? parseRoles(jwtRoles) : undefined;
  }

  /** A verified token's claims, with `role` and `workspace` in Weft's terms. Throws a refusal. */
  read(payload: Payload): Payload {
    const workspace = this.#workspaceClaim ? workspaceAt(payload, this.#workspaceClaim) : payload.workspace;
    return { ...payload, workspace, role: this.#roleIn(payload) };
  }

  /** The claims that `read` takes for this role and workspace. Throws if JWT_ROLES cannot give the role. */
  write(role: Role, workspace: string): Payload {
    const [theirs] = [...(this.#roles ?? OWN_ROLES)].find(([, ours]) => ours === role) ?? [];
    if (!theirs) {
      throw new Error(
        `JWT_ROLES maps no role to ${role}. Add one, such as weft-${role}=${role}, here and on the hub.`,
      );
    }
    return { [this.#workspaceClaim ?? 'workspace']: workspace, [this.#roleClaim]: theirs };
  }

  #roleIn(payload: Payload): Role {
    const claim = claimAt(payload, this.#roleClaim);
    // A list may hold other apps' roles, so a list is accepted only if one of the mapping settings is set.
    if (!this.configured && claim !== undefined && typeof claim !== 'string') throw this.#unmapped(claim);
    const names = [claim ?? []].flat().map(textOf);
    if (names.includes(undefined)) {
      throw unauthenticated(
        `The claim "${this.#roleClaim}" must be a role or a list of roles. Check JWT_ROLE_CLAIM.`,
      );
    }
    if (names.length === 0 && !this.#roles) return 'viewer';

    const roles = this.#roles ?? OWN_ROLES;
    const held = names.map((name) => roles.get(name as string));
    const role = ROLES.findLast((each) => held.includes(each)) ?? roles.get(OTHERWISE);
    if (!role) throw this.#unmapped(claim);
    return role;
  }

  #unmapped(claim: unknown): WeftError {
    const shown = JSON.stringify(claim)?.slice(0, SHOWN_LENGTH) ?? 'missing';
    const remedy = this.#roles
      ? 'JWT_ROLES does not map that value to a role. Add the role there, or *=viewer to let every token in.'
      : `Weft's roles are ${ROLES.join(', ')}. Map your provider's roles to these with JWT_ROLES, ` +
        'or name another claim with JWT_ROLE_CLAIM.';
    return unauthenticated(`The claim "${this.#roleClaim}" is ${shown}. ${remedy}`);
  }
}

function workspaceAt(payload: Payload, path: string): string {
  const claim = claimAt(payload, path) ?? undefined;
  if (claim === undefined)
    throw unauthenticated(`The claim "${path}" is missing. JWT_WORKSPACE_CLAIM requires it.`);
  const { data } = WORKSPACE.safeParse(textOf(claim));
  if (data) return data;
  throw unauthenticated(
    `The claim "${path}" must be one workspace: a short, printable text, or a whole number below 2^53.`,
  );
}
