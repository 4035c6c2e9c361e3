import { type ComponentType, lazy, type ReactNode, Suspense } from 'react';
import { ErrorBoundary } from 'react-error-boundary';
import type { WeftDocument } from 'y-weft-client';
import type * as Y from 'yjs';
import { Loading, Problem } from '../app/controls.tsx';

/** What each kind of document is shown with. */
export interface ViewProps {
  readonly doc: Y.Doc;
  /** None, for a version. */
  readonly live?: WeftDocument | undefined;
  readonly title: string;
  readonly readOnly: boolean;
}

const VIEWS = new Map<string, ComponentType<ViewProps>>([
  ['board', lazy(() => import('../board/board.tsx'))],
  ['dashboard', lazy(() => import('../dashboard/dashboard.tsx'))],
  ['text', lazy(() => import('../editor/editor.tsx'))],
]);

const Unknown = (): ReactNode => (
  <p className="empty">This app cannot show this type of document. Open it in the app that made it.</p>
);

export function View({ type, ...props }: ViewProps & { type: string }): ReactNode {
  const Kind = VIEWS.get(type) ?? Unknown;
  return (
    <ErrorBoundary FallbackComponent={Problem}>
      <Suspense fallback={<Loading />}>
        <Kind {...props} />
      </Suspense>
    </ErrorBoundary>
  );
}
