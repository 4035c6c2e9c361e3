import { DragDropContext, Droppable, type DropResult } from '@hello-pangea/dnd';
import { Plus } from 'lucide-react';
import { type ReactNode, useEffect, useMemo, useState } from 'react';
import { useShared } from 'y-weft-client/react';
import { whileFitting } from '../document/fitting.tsx';
import { addRecord, recordsMisfit, setField } from '../document/records.ts';
import { Undo } from '../document/undo.tsx';
import type { ViewProps } from '../document/view-props.ts';
import { ColumnView } from './column.tsx';
import { arrange, type Column, isUntouched, positionAt, STARTER_COLUMNS, seed } from './model.ts';
import './board.css';

export default whileFitting(
  Board,
  (doc) => recordsMisfit(doc, 'columns', 'title') ?? recordsMisfit(doc, 'cards', 'text'),
);

function Board({ doc, live, readOnly }: ViewProps): ReactNode {
  const [columns, cards] = [doc.getMap('columns'), doc.getMap('cards')];
  const scope = useMemo(() => [columns, cards], [columns, cards]);
  const [hasSynced, setHasSynced] = useState(false);
  // A new board shows three columns, but stores them only with the first edit. Another app may be about to fill it.
  const isNew = hasSynced && !readOnly && isUntouched(doc);
  const stored = useShared(columns);
  const latest = arrange(isNew ? STARTER_COLUMNS : stored, useShared(cards));
  // During a drag the board stands still, whatever others do.
  const [frozen, setFrozen] = useState<Column[]>();
  const shown = frozen ?? latest;

  useEffect(() => {
    live?.whenSynced().then(
      () => setHasSynced(true),
      () => {},
    );
  }, [live]);

  function edit(change: () => void): void {
    if (isNew) seed(doc);
    doc.transact(change);
  }

  function drop({ draggableId, destination, type }: DropResult): void {
    setFrozen(undefined);
    if (!destination) return;
    const id = draggableId.slice(type.length);
    const column = shown.find((each) => `cards${each.id}` === destination.droppableId);
    const others = (column?.cards ?? shown).filter((each) => each.id !== id);
    const position = positionAt(others, destination.index);
    if (column) setField(cards, id, 'place', { column: column.id, position });
    else edit(() => setField(columns, id, 'position', position));
  }

  return (
    <>
      {!readOnly && (
        <div className="toolbar">
          <button
            type="button"
            onClick={() =>
              edit(() => addRecord(columns, { title: 'New column', position: positionAt(latest) }))
            }
          >
            <Plus size={16} /> Column
          </button>
          <Undo scope={scope} />
        </div>
      )}
      <DragDropContext onBeforeCapture={() => setFrozen(latest)} onDragEnd={drop}>
        <Droppable droppableId="board" type="column" direction="horizontal">
          {({ innerRef, droppableProps, placeholder }) => (
            <section
              className="board"
              aria-label="Columns"
              tabIndex={readOnly ? 0 : undefined}
              ref={innerRef}
              {...droppableProps}
            >
              {shown.map((column, index) => (
                <ColumnView
                  key={column.id}
                  column={column}
                  index={index}
                  doc={doc}
                  edit={edit}
                  readOnly={readOnly}
                />
              ))}
              {placeholder}
            </section>
          )}
        </Droppable>
      </DragDropContext>
    </>
  );
}
