import { ChartColumn, ChartLine, GripVertical, Table, Trash2 } from 'lucide-react';
import { type KeyboardEvent, type ReactNode, useState } from 'react';
import { ErrorBoundary } from 'react-error-boundary';
import { Chart } from '../app/chart.tsx';
import { Field, IconButton } from '../app/controls.tsx';
import { setField } from '../document/records.ts';
import { Cells } from './cells.tsx';
import { boxOf, fill, numberOf, type WidgetProps } from './model.ts';

const BROKEN = <p className="empty">This widget cannot be shown.</p>;
const ARROWS: Record<string, [number, number]> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};

export function WidgetView({ movable, ...props }: WidgetProps & { movable: boolean }): ReactNode {
  const { widget, widgets, readOnly } = props;
  const { id, kind, title, line, box } = widget;
  const [showData, setShowData] = useState(false);

  function nudge(event: KeyboardEvent): void {
    const [across, down] = ARROWS[event.key] ?? [];
    if (across === undefined || down === undefined) return;
    event.preventDefault();
    const change = event.shiftKey
      ? { w: box.w + across, h: box.h + down }
      : { x: box.x + across, y: box.y + down * box.h };
    setField(widgets, id, 'box', boxOf({ ...box, ...change }));
  }

  const Body = kind === 'metric' ? Metric : kind === 'chart' && !showData ? Plot : Cells;
  return (
    <section className="widget" aria-label={title}>
      <div className="row">
        {movable && (
          <IconButton
            icon={GripVertical}
            className="icon grip"
            label="Move with the arrow keys, or with Shift, resize"
            onKeyDown={nudge}
          />
        )}
        <Field
          label="Widget title"
          value={title}
          readOnly={readOnly}
          onCommit={(typed) => setField(widgets, id, 'title', typed)}
        />
        {kind === 'chart' && !readOnly && (
          <IconButton
            icon={line ? ChartColumn : ChartLine}
            label={line ? 'Show as bars' : 'Show as lines'}
            onClick={() => setField(widgets, id, 'line', !line)}
          />
        )}
        {kind === 'chart' && (
          <IconButton
            icon={Table}
            label="Data"
            aria-pressed={showData}
            onClick={() => setShowData(!showData)}
          />
        )}
        {!readOnly && <IconButton icon={Trash2} label="Delete widget" onClick={() => widgets.delete(id)} />}
      </div>
      <ErrorBoundary fallback={BROKEN} resetKeys={[widget]}>
        {kind ? <Body {...props} /> : BROKEN}
      </ErrorBoundary>
    </section>
  );
}

/** The first row names the series, and the first column the points. */
function Plot({
  widget: {
    title,
    line,
    rows: [head = [], ...rows],
  },
}: WidgetProps): ReactNode {
  const series = head
    .slice(1)
    .map((label, index) => ({ label, data: rows.map((row) => numberOf(row[index + 1] ?? '')) }));
  return (
    <Chart
      title={title}
      type={line ? 'line' : 'bar'}
      labels={rows.map(([label = '']) => label)}
      series={series}
    />
  );
}

function Metric({ widget: { id, rows }, widgets, readOnly }: WidgetProps): ReactNode {
  return (
    <div className="metric">
      {['Value', 'Caption'].map((label, column) => (
        <Field
          key={label}
          label={label}
          value={rows[0]?.[column] ?? ''}
          readOnly={readOnly}
          onCommit={(typed) => fill(widgets, id, [[typed]], 0, column)}
        />
      ))}
    </div>
  );
}
