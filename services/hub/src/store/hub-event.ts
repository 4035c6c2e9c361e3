// An app that embeds the hub sees these types, so this file imports nothing.

export const EVENT_TYPES = [
  'document.created',
  'document.updated',
  'document.idle',
  'document.deleted',
  'document.restored',
  'version.saved',
  'version.restored',
] as const;

/** An event, in the form that `onEvent`, the webhook, the API and the Redis stream all use. */
export interface HubEvent {
  readonly id: number;
  readonly type: (typeof EVENT_TYPES)[number];
  readonly timestamp: string;
  readonly data: {
    readonly workspace_id: string;
    readonly document_id: string;
    readonly version: number;
    readonly users: string[];
    /** In `document.updated` and `document.idle`: who made the latest change, if that is known. */
    readonly last_user?: string | null;
    readonly version_id?: number;
    readonly purged?: true;
  };
}
