import { type ComponentType, lazy, type ReactNode, Suspense } from 'react';
import { ErrorBoundary } from 'react-error-boundary';
import { Loading, Problem } from '../app/controls.tsx';
import type { ViewProps } from './view-props.ts';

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
