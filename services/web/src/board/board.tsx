import { DragDropContext, Droppable, type DropResult } from '@hello-pangea/dnd';
import { Plus } from 'lucide-react';
import { type ReactNode, useEffect, useMemo, useState } from 'react';
import { useShared } from 'y-weft-client/react';
import { addRecord, setField } from '../document/records.ts';
import { Undo } from '../document/undo.tsx';
import type { ViewProps } from '../document/view-props.ts';
import { ColumnView } from './column.tsx';
import { arrange, type Column, positionAt, seed } from './model.ts';
import './board.css';

export default function Board({ doc, live, readOnly }: ViewProps): ReactNode {
  const [columns, cards] = [doc.getMap('columns'), doc.getMap('cards')];
  const scope = useMemo(() => [columns, cards], [columns, cards]);
  const latest = arrange(useShared(columns), useShared(cards));
  // During a drag the board stands still, whatever others do.
  const [frozen, setFrozen] = useState<Column[]>();
  const shown = frozen ?? latest;

  useEffect(() => {
    if (readOnly) return;
    live?.whenSynced().then(
      () => seed(doc),
      () => {},
    );
  }, [doc, live, readOnly]);

  function drop({ draggableId, destination, type }: DropResult): void {
    setFrozen(undefined);
    if (!destination) return;
    const id = draggableId.slice(type.length);
    const column = shown.find((each) => `cards${each.id}` === destination.droppableId);
    const others = (column?.cards ?? shown).filter((each) => each.id !== id);
    const position = positionAt(others, destination.index);
    if (column) setField(cards, id, 'place', { column: column.id, position });
    else setField(columns, id, 'position', position);
  }

  return (
    <>
      {!readOnly && (
        <div className="toolbar">
          <button
            type="button"
            onClick={() => addRecord(columns, { title: 'New column', position: positionAt(latest) })}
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
                <ColumnView key={column.id} column={column} index={index} doc={doc} readOnly={readOnly} />
              ))}
              {placeholder}
            </section>
          )}
        </Droppable>
      </DragDropContext>
    </>
  );
}
