import type { WeftDocument } from 'y-weft-client';
import type * as Y from 'yjs';

/** What each kind of document is shown with. */
export interface ViewProps {
  readonly doc: Y.Doc;
  /** Absent when an earlier version is shown. */
  readonly live?: WeftDocument | undefined;
  readonly title: string;
  readonly readOnly: boolean;
  /** Told when the inspector takes the view's place, and when it leaves. */
  readonly onInspecting?: ((inspecting: boolean) => void) | undefined;
  /** Opens the history at a version. */
  readonly showVersion?: ((version: number) => void) | undefined;
}
