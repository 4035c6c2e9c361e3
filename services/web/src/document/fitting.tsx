import type { ComponentType, ReactNode } from 'react';
import type * as Y from 'yjs';
import { Inspector } from '../inspector/lazy.ts';
import type { Misfit } from './misfit.ts';
import { useDerived } from './use-derived.ts';
import type { ViewProps } from './view-props.ts';

/** Shows a view for as long as the document fits it, and otherwise the inspector. */
export function whileFitting(
  View: ComponentType<ViewProps>,
  check: (doc: Y.Doc) => Misfit | undefined,
): ComponentType<ViewProps> {
  return function Fitting(props: ViewProps): ReactNode {
    useDerived(props.doc, () => check(props.doc)?.why);
    const misfit = check(props.doc);
    return misfit ? <Inspector {...props} misfit={misfit} /> : <View {...props} />;
  };
}
