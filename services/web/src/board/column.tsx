import { Draggable, Droppable } from '@hello-pangea/dnd';
import { GripVertical, Pencil, Trash2 } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import type * as Y from 'yjs';
import { Field, IconButton } from '../app/controls.tsx';
import { addRecord, setField } from '../document/records.ts';
import { type Column, type Item, positionAt } from './model.ts';

interface Props {
  index: number;
  doc: Y.Doc;
  readOnly: boolean;
}

interface ColumnProps extends Props {
  column: Column;
  /** Makes a change in one transaction, once the column is stored. */
  edit(change: () => void): void;
}

export function ColumnView({ column, index, doc, edit, readOnly }: ColumnProps): ReactNode {
  const [columns, cards] = [doc.getMap('columns'), doc.getMap('cards')];
  const { id, text: title = 'Untitled' } = column;

  function add(form: FormData): void {
    const text = String(form.get('text')).trim();
    if (text)
      edit(() => addRecord(cards, { text, place: { column: id, position: positionAt(column.cards) } }));
  }

  const remove = (): void =>
    edit(() => {
      for (const card of column.cards) cards.delete(card.id);
      columns.delete(id);
    });

  return (
    <Draggable draggableId={`column${id}`} index={index} isDragDisabled={readOnly}>
      {({ innerRef, draggableProps, dragHandleProps }) => (
        <section className="column" aria-label={title} ref={innerRef} {...draggableProps}>
          <div className="row">
            {!readOnly && (
              <span className="grip" {...dragHandleProps} title={`Move ${title}`}>
                <GripVertical size={16} />
              </span>
            )}
            <Field
              label="Column title"
              value={title}
              readOnly={readOnly}
              onCommit={(typed) => edit(() => setField(columns, id, 'title', typed))}
            />
            <small>{column.cards.length}</small>
            {!readOnly && <IconButton icon={Trash2} label={`Delete ${title}`} onClick={remove} />}
          </div>
          <Droppable droppableId={`cards${id}`} type="card">
            {(drop) => (
              <div className="cards" ref={drop.innerRef} {...drop.droppableProps}>
                {column.cards.map((card, at) => (
                  <Card key={card.id} card={card} index={at} doc={doc} readOnly={readOnly} />
                ))}
                {drop.placeholder}
              </div>
            )}
          </Droppable>
          {!readOnly && (
            <form action={add}>
              <input
                className="field"
                name="text"
                aria-label={`Add a card to ${title}`}
                placeholder="+ Add a card"
                autoComplete="off"
                enterKeyHint="done"
              />
            </form>
          )}
        </section>
      )}
    </Draggable>
  );
}

function Card({ card: { id, text }, index, doc, readOnly }: Props & { card: Item }): ReactNode {
  const cards = doc.getMap('cards');
  const [editing, setEditing] = useState(false);
  return (
    <Draggable draggableId={`card${id}`} index={index} isDragDisabled={readOnly}>
      {({ innerRef, draggableProps, dragHandleProps }, { isDragging }) => (
        <div className={`card row ${isDragging ? 'lifted' : ''}`} ref={innerRef} {...draggableProps}>
          <div className="text" {...dragHandleProps} hidden={editing}>
            {text === undefined ? <em>This card cannot be shown.</em> : text || 'Untitled'}
          </div>
          {editing && (
            <Field
              label="Card text"
              value={text ?? ''}
              onCommit={(typed) => setField(cards, id, 'text', typed)}
              onBlur={() => setEditing(false)}
              autoFocus
            />
          )}
          {!readOnly && <IconButton icon={Pencil} label="Edit card" onClick={() => setEditing(true)} />}
          {!readOnly && <IconButton icon={Trash2} label="Delete card" onClick={() => cards.delete(id)} />}
        </div>
      )}
    </Draggable>
  );
}
