import type { ReactNode } from 'react';
import { WeftError } from 'y-weft-client';
import { Problem } from '../app/controls.tsx';

/** For these codes the hub's own message is shown, because the code's general advice would mislead. */
const EXPLAINED = [
  'CONFLICT',
  'INSUFFICIENT_PERMISSIONS',
  'INVALID_OPERATION',
  'NOT_FOUND',
  'DOCUMENT_LOCKED',
  'OPERATION_REJECTED',
];

/** Why the hub would not compare, undo or delete. */
export function Refusal({ error }: { error: unknown }): ReactNode {
  if (!(error instanceof WeftError && EXPLAINED.includes(error.code))) return <Problem error={error} />;
  return (
    <div className="notice" role="alert">
      <p>{error.message}</p>
    </div>
  );
}
