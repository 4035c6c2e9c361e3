import { ChartColumn, FileBraces, FileText, type LucideIcon, SquareKanban } from 'lucide-react';

export interface Kind {
  readonly name: string;
  readonly about: string;
  readonly icon: LucideIcon;
}

/** By a document's `type`. */
export const KINDS = new Map<string, Kind>([
  ['text', { name: 'document', about: 'Write together, with live cursors', icon: FileText }],
  ['board', { name: 'board', about: 'Move cards between columns', icon: SquareKanban }],
  ['dashboard', { name: 'dashboard', about: 'Charts, tables and key figures', icon: ChartColumn }],
]);

export const iconOf = (type: string): LucideIcon => KINDS.get(type)?.icon ?? FileBraces;
export const pathOf = (id: string): string => `/documents/${encodeURIComponent(id)}`;
