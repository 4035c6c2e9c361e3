import { CloudUpload, Lock, Pencil, Trash2 } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { Link } from 'wouter';
import { Field, IconButton, Time } from '../app/controls.tsx';
import { iconOf, pathOf } from '../app/kinds.ts';
import { useUser } from '../app/people.ts';
import { useUnsent } from '../outbox/outbox.ts';
import { type Entry, isLocked, mayDelete, mayRename } from './rights.ts';

interface Props {
  entry: Entry;
  rename(title: string): void;
  remove(): void;
}

export function Row({ entry, rename, remove }: Props): ReactNode {
  const user = useUser();
  const unsent = useUnsent().find(({ id }) => id === entry.id);
  const [renaming, setRenaming] = useState(false);
  const Icon = iconOf(entry.type);
  const title = entry.title || 'Untitled';
  return (
    <li>
      <Icon size={20} className="kind" data-type={entry.type} />
      {renaming ? (
        <Field
          label="Title"
          value={entry.title}
          onCommit={rename}
          onBlur={() => setRenaming(false)}
          autoFocus
        />
      ) : (
        <Link href={pathOf(entry.id)}>
          <strong className="clipped">{title}</strong>
          <span className="details">
            <small className="clipped">
              {('snippet' in entry && entry.snippet) || <Time at={entry.updated_at} />}
            </small>
            {isLocked(entry) && (
              <small className="badge">
                <Lock size={13} /> Locked
              </small>
            )}
            {unsent && (
              <small className="badge waiting">
                <CloudUpload size={14} /> {unsent.refusal ? 'Edits not saved' : 'Edits waiting to be sent'}
              </small>
            )}
          </span>
        </Link>
      )}
      {mayRename(user, entry) && (
        <IconButton icon={Pencil} label={`Rename ${title}`} onClick={() => setRenaming(true)} />
      )}
      {mayDelete(user, entry) && <IconButton icon={Trash2} label={`Delete ${title}`} onClick={remove} />}
    </li>
  );
}
