import type { ReactNode } from 'react';
import type { Change } from 'y-weft-client';
import { useAuthors } from './context.ts';

/** Who made a change, and when. The date is left out if it is today. */
export function Credit({ user, at }: Pick<Change, 'user' | 'at'>): ReactNode {
  const { nameOf, lookOf } = useAuthors();
  return (
    <span className={`credit ${lookOf(user)}`}>
      <bdi className="clipped">{nameOf(user)}</bdi> {at && <time dateTime={at}>{briefly(new Date(at))}</time>}
    </span>
  );
}

function briefly(date: Date): string {
  const isToday = date.toDateString() === new Date().toDateString();
  return date.toLocaleString(undefined, { dateStyle: isToday ? undefined : 'medium', timeStyle: 'short' });
}
