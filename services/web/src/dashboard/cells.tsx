import Papa from 'papaparse';
import { type ClipboardEvent, type ReactNode, useState } from 'react';
import { Field } from '../app/controls.tsx';
import { fill, MOST, type WidgetProps } from './model.ts';

const upTo = (length: number): number[] => Array.from({ length }, (_, index) => index);

/** A table with a spare row and column to type in. */
export function Cells({ widget: { id, rows }, widgets, readOnly }: WidgetProps): ReactNode {
  const [cut, setCut] = useState(false);
  const spare = readOnly ? 0 : 1;
  const columns = upTo(Math.min((rows[0]?.length ?? 0) + spare, MOST.columns));

  /** Spreadsheets copy cells with tabs between them, and put quotes around those that have line breaks. */
  function paste(event: ClipboardEvent<HTMLInputElement>, row: number, column: number): void {
    const text = event.clipboardData.getData('text/plain').replace(/\r?\n$/, '');
    if (readOnly || !/[\t\r\n]/.test(text)) return;
    event.preventDefault();
    event.currentTarget.blur();
    const { data, errors } = Papa.parse<string[]>(text, { delimiter: '\t' });
    const pasted = errors.length > 0 ? text.split(/\r?\n/).map((line) => line.split('\t')) : data;
    setCut(!fill(widgets, id, pasted, row, column));
  }

  return (
    <div className="cells">
      {cut && (
        <p role="alert">{`A table holds ${MOST.rows} rows and ${MOST.columns} columns. The rest was left out.`}</p>
      )}
      <table>
        <tbody>
          {upTo(Math.min(rows.length + spare, MOST.rows)).map((row) => (
            <tr key={row}>
              {columns.map((column) => (
                <td key={column}>
                  <Field
                    label={`Row ${row + 1}, column ${column + 1}`}
                    value={rows[row]?.[column] ?? ''}
                    readOnly={readOnly}
                    onCommit={(typed) => fill(widgets, id, [[typed]], row, column)}
                    onPaste={(event) => paste(event, row, column)}
                  />
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
