import { lazy } from 'react';

/** Loaded on first use, since the app's own documents seldom need it. */
export const Inspector = lazy(() => import('./inspector.tsx'));
