import type { ReactNode } from 'react';

/** A document's title or a user's name, with the id beside it. The id stands alone if the name adds nothing. */
export function Named({ name, id }: { name: string | null | undefined; id: string }): ReactNode {
  if (!name || name === id)
    return (
      <span className="clipped" title={id}>
        {id}
      </span>
    );
  return (
    <span className="named" title={`${name} (${id})`}>
      <span className="clipped">{name}</span> <small className="clipped">{id}</small>
    </span>
  );
}
