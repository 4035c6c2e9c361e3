import { MousePointer2 } from 'lucide-react';
import type { ReactNode } from 'react';
import type { WeftDocument } from 'y-weft-client';
import { usePresence } from 'y-weft-client/react';
import { fieldsOf, type Person, personOf } from '../app/people.ts';

interface Props {
  live: WeftDocument | undefined;
}

function useOthers(live: Props['live']): (Person & { id: number; pointer: unknown; selected: unknown })[] {
  return [...usePresence(live)].flatMap(([id, state]) => {
    const { user, pointer, selected } = fieldsOf(state);
    return id === live?.doc.clientID ? [] : { id, pointer, selected, ...personOf(user) };
  });
}

/** `x` is a share of the width, which differs from screen to screen; `y` is in pixels. */
export function Pointers({ live }: Props): ReactNode {
  return (
    <div className="pointers" aria-hidden>
      {useOthers(live).map(({ id, pointer, name, color }) => {
        const { x, y } = fieldsOf(pointer);
        if (typeof x !== 'number' || typeof y !== 'number') return null;
        return (
          <div key={id} className="pointer" style={{ left: `${x * 100}%`, top: y }}>
            <MousePointer2 size={18} color={color} fill={color} />
            <span className="tag" style={{ background: color }}>
              {name}
            </span>
          </div>
        );
      })}
    </div>
  );
}

export function Selection({ live, id }: Props & { id: string }): ReactNode {
  const other = useOthers(live).find(({ selected }) => selected === id);
  return (
    other && (
      <div className="selection" style={{ borderColor: other.color }}>
        <span className="tag" style={{ background: other.color }}>
          {other.name}
        </span>
      </div>
    )
  );
}
