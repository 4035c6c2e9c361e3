import { Plus } from 'lucide-react';
import { type PointerEvent, type ReactNode, useMemo } from 'react';
import { GridLayout, type Layout, useContainerWidth } from 'react-grid-layout';
import { useShared } from 'y-weft-client/react';
import { whileFitting } from '../document/fitting.tsx';
import { recordsMisfit, setField } from '../document/records.ts';
import { Undo } from '../document/undo.tsx';
import type { ViewProps } from '../document/view-props.ts';
import { addWidget, boxOf, GRID, type Kind, STARTERS, widgetOf } from './model.ts';
import { Pointers, Selection } from './others.tsx';
import { WidgetView } from './widget.tsx';
import 'react-grid-layout/css/styles.css';
import './dashboard.css';

/** Below this, widgets are stacked, and their places on the grid are left alone. */
const NARROW_PX = 640;

export default whileFitting(Dashboard, (doc) => recordsMisfit(doc, 'widgets', 'kind'));

function Dashboard({ doc, live, readOnly }: ViewProps): ReactNode {
  const widgets = doc.getMap('widgets');
  const scope = useMemo(() => [widgets], [widgets]);
  const json = useShared(widgets);
  const all = useMemo(
    () =>
      Object.entries(json)
        .map(([id, value]) => widgetOf(id, value))
        .sort((a, b) => (a.id < b.id ? -1 : 1)),
    [json],
  );
  const { width, containerRef, mounted } = useContainerWidth({ measureBeforeMount: true });
  const narrow = width < NARROW_PX;
  const movable = !readOnly && !narrow;
  const layout = all.map(({ id, box }) => ({
    i: `w${id}`,
    ...box,
    minW: 2,
    minH: 3,
    ...(narrow && { x: 0, y: box.y * GRID.cols + box.x, w: GRID.cols }),
  }));

  const keep = (moved: Layout): void =>
    doc.transact(() => {
      for (const { id, box } of all) {
        const next = boxOf(moved.find(({ i }) => i === `w${id}`) ?? box);
        if (JSON.stringify(next) !== JSON.stringify(box)) setField(widgets, id, 'box', next);
      }
    });
  const share = (name: string, value: unknown): void => live?.awareness.setLocalStateField(name, value);
  function point({ currentTarget, clientX, clientY }: PointerEvent): void {
    const { left, top } = currentTarget.getBoundingClientRect();
    share('pointer', narrow ? null : { x: (clientX - left) / width, y: clientY - top });
  }

  return (
    <>
      {!readOnly && (
        <div className="toolbar">
          {(Object.keys(STARTERS) as Kind[]).map((kind) => (
            <button
              type="button"
              key={kind}
              className="capital"
              onClick={() =>
                addWidget(
                  widgets,
                  kind,
                  all.map(({ box }) => box),
                )
              }
            >
              <Plus size={16} /> {kind}
            </button>
          ))}
          <Undo scope={scope} />
        </div>
      )}
      <div
        className="dashboard"
        ref={containerRef}
        onPointerMove={point}
        onPointerLeave={() => share('pointer', null)}
      >
        {all.length === 0 && (
          <p className="empty">
            {readOnly ? 'This dashboard is empty.' : 'Add a chart, a table or a metric.'}
          </p>
        )}
        {mounted && (
          <GridLayout
            width={width}
            layout={layout}
            gridConfig={GRID}
            dragConfig={{ enabled: movable, handle: '.grip' }}
            resizeConfig={{ enabled: movable }}
            onDragStop={keep}
            onResizeStop={keep}
          >
            {all.map((widget) => (
              // biome-ignore lint/a11y/noStaticElementInteractions: it only tells others where this user is.
              <div
                key={`w${widget.id}`}
                onPointerDown={() => share('selected', widget.id)}
                onFocus={() => share('selected', widget.id)}
              >
                <WidgetView widget={widget} widgets={widgets} readOnly={readOnly} movable={movable} />
                <Selection live={live} id={widget.id} />
              </div>
            ))}
          </GridLayout>
        )}
        {!narrow && <Pointers live={live} />}
      </div>
    </>
  );
}
