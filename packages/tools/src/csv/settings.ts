/** The names of `$type`, and `json` for cells of Extended JSON. */
export const COLUMN_TYPES = ["string", "int", "long", "double", "decimal", "bool", "date", "objectId", "json"] as const;
export type ColumnType = (typeof COLUMN_TYPES)[number];

export type DecimalMark = "point" | "comma";
export type DateOrder = "dmy" | "mdy";

/** The flags that settle what a table leaves open. */
export interface TableSettings {
  readonly delimiter?: string;
  readonly headerLine?: number;
  readonly fields?: readonly string[];
  readonly type?: readonly (readonly [string, ColumnType])[];
  readonly decimal?: DecimalMark;
  readonly dateOrder?: DateOrder;
}

export function isColumnType(text: string): text is ColumnType {
  return (COLUMN_TYPES as readonly string[]).includes(text);
}
