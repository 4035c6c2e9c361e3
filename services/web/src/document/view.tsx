import { type ComponentType, lazy, type ReactNode, Suspense } from 'react';
import { ErrorBoundary } from 'react-error-boundary';
import { Loading, Problem } from '../app/controls.tsx';
import { Inspector } from '../inspector/lazy.ts';
import { whileFitting } from './fitting.tsx';
import { quoted } from './misfit.ts';
import { otherRoots, rootsMisfit } from './roots.ts';
import { useDerived } from './use-derived.ts';
import type { ViewProps } from './view-props.ts';

type Loaded = Promise<{ default: ComponentType<ViewProps> }>;

/** The roots are checked here, so that another app's document does not load a view's code. */
function viewOf(roots: string[], load: () => Loaded): ComponentType<ViewProps> {
  const Kind = lazy(load);
  function WithHint(props: ViewProps): ReactNode {
    const unseen = useDerived(props.doc, () => otherRoots(props.doc, roots));
    return (
      <>
        {unseen && props.live && (
          <p className="notice">This document also has content in {unseen}. Press Inspect to see it.</p>
        )}
        <Kind {...props} />
      </>
    );
  }
  return whileFitting(WithHint, (doc) => rootsMisfit(doc, roots));
}

const VIEWS = new Map([
  ['board', viewOf(['columns', 'cards'], () => import('../board/board.tsx'))],
  ['dashboard', viewOf(['widgets'], () => import('../dashboard/dashboard.tsx'))],
  ['text', viewOf(['default'], () => import('../editor/editor.tsx'))],
]);

const FAILED = { why: 'Its usual view failed to load or to show it. Reload the page to try again.' };

interface Props extends ViewProps {
  type: string;
  /** The user has asked for the inspector. */
  inspect?: boolean;
}

export function View({ type, inspect, ...props }: Props): ReactNode {
  const Kind = VIEWS.get(type);
  const unknownType = { why: `Its type is ${quoted(type)}, and this app has no editor for that.` };
  return (
    <ErrorBoundary FallbackComponent={Problem}>
      <Suspense fallback={<Loading />}>
        {Kind && !inspect ? (
          <ErrorBoundary fallback={<Inspector {...props} misfit={FAILED} />}>
            <Kind {...props} />
          </ErrorBoundary>
        ) : (
          <Inspector {...props} misfit={Kind ? undefined : unknownType} />
        )}
      </Suspense>
    </ErrorBoundary>
  );
}
