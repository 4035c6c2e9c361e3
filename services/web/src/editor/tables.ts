import { type Command, findParentNode } from '@tiptap/core';
import { isInTable, selectedRect } from '@tiptap/pm/tables';

export const selectedTable = findParentNode(({ type }) => type.name === 'table');

/** Adds a paragraph too if nothing follows the table, so that there is a place to type below it. */
export const insertTable: Command = ({ commands, tr, state }) => {
  if (!commands.insertTable()) return false;
  const table = selectedTable(tr.selection);
  const end = table && table.pos + table.node.nodeSize;
  if (end && !tr.doc.resolve(end).nodeAfter) tr.insert(end, state.schema.node('paragraph'));
  return true;
};

// Tiptap's own commands do nothing if no row or no column would be left. These delete the table.

export const deleteRows: Command = ({ state, commands }) => {
  if (!isInTable(state)) return false;
  const { top, bottom, map } = selectedRect(state);
  return bottom - top === map.height ? commands.deleteTable() : commands.deleteRow();
};

export const deleteColumns: Command = ({ state, commands }) => {
  if (!isInTable(state)) return false;
  const { left, right, map } = selectedRect(state);
  return right - left === map.width ? commands.deleteTable() : commands.deleteColumn();
};
