import { subdocumentId } from '@weft/protocol';
import { ChevronRight } from 'lucide-react';
import { createContext, type ReactNode, useContext, useState } from 'react';
import { Link } from 'wouter';
import * as Y from 'yjs';
import { pathOf } from '../app/kinds.ts';
import { type Branch, branchOf, type Child, counted } from './branch.ts';

const FIRST_ROWS = 100;
const FIRST_CHARACTERS = 300;
/** A branch opens by itself if its part of this many rows is enough for its children. */
const OPEN_ROWS = 60;
const OPEN_LEVELS = 4;

/** The id of the document, under which its subdocuments are found. */
export const DocumentId = createContext<string | undefined>(undefined);

/** The parts of a shared type or a plain value, as they are at each render. */
export function Tree({ value }: { value: unknown }): ReactNode {
  const branch = branchOf(value);
  return (
    <div className="tree">
      {branch ? <Rows branch={branch} room={OPEN_ROWS} level={1} /> : <Leaf value={value} />}
    </div>
  );
}

interface Place {
  /** How many rows may open below this one without a click. */
  room: number;
  level: number;
}

function Rows({ branch, room, level }: Place & { branch: Branch }): ReactNode {
  const [limit, setLimit] = useState(FIRST_ROWS);
  const children = branch.children(limit + 1);
  return (
    <ul>
      {children.slice(0, limit).map((child) => (
        <Row key={child.key} child={child} room={Math.floor(room / children.length)} level={level} />
      ))}
      {children.length > limit && (
        <li>
          <button type="button" className="more" onClick={() => setLimit(limit * 2)}>
            Show more
          </button>
        </li>
      )}
    </ul>
  );
}

function Row({ child: { label, value }, room, level }: Place & { child: Child }): ReactNode {
  const branch = branchOf(value);
  const [isOpen, setOpen] = useState(() => level < OPEN_LEVELS && !branch?.children(room + 1)[room]);
  const name = <span className="key">{label.slice(0, FIRST_CHARACTERS) || '""'}</span>;
  if (!branch) {
    return (
      <li className="leaf">
        {name} <Leaf value={value} />
      </li>
    );
  }
  return (
    <li>
      <button type="button" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
        <ChevronRight size={14} /> {name} <span className="type">{branch.type}</span>{' '}
        <small className="clipped">
          {branch.size} {!isOpen && glimpseOf(branch)}
        </small>
      </button>
      {isOpen && <Rows branch={branch} room={room} level={level + 1} />}
    </li>
  );
}

/** The first few strings in a closed branch, to tell it from its siblings. */
const glimpseOf = (branch: Branch): string =>
  branch
    .children(4)
    .flatMap(({ value }) => (typeof value === 'string' ? `· ${JSON.stringify(value.slice(0, 60))}` : []))
    .join(' ');

function Leaf({ value }: { value: unknown }): ReactNode {
  const id = useContext(DocumentId);
  const [limit, setLimit] = useState(FIRST_CHARACTERS);
  if (value instanceof Uint8Array) return <small>{counted(value.length, 'byte')}</small>;
  if (value instanceof Y.Doc) {
    const words = `Subdocument ${value.guid}`;
    return id ? <Link href={pathOf(subdocumentId(id, value.guid))}>{words}</Link> : words;
  }
  if (typeof value !== 'string') return <span className="literal">{String(value)}</span>;
  return (
    <>
      <span className="string">{JSON.stringify(value.slice(0, limit))}</span>
      {value.length > limit && (
        <button type="button" className="more" onClick={() => setLimit(limit * 10)}>
          {counted(value.length - limit, 'more character')}
        </button>
      )}
    </>
  );
}
