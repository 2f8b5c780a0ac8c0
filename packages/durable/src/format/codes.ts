// The numbers of the stored format, which docs/format.md describes. None may ever change or be used again.

/**
 * An addition takes a new number, since an older release must refuse what it cannot read. A heap has the lowest that
 * will do.
 */
export const enum Format {
  First = 1,
  /** The heap has had migrations. */
  Migrated = 2,
  /** The heap has had a TxTable, or keys that are arrays. */
  Tables = 3,
  Newest = Tables,
}

/** The class of the object that holds the rows and indexes of a TxTable. */
export const ROWS_CLASS = 'atom-stm.Rows';

/** The root that holds how many migrations the heap has had. */
export const MIGRATIONS_ROOT = 'atom-stm migrations';

/** The id of the box that lists the roots. */
export const ROOTS_ID = 1;
/** The id in a reference to something that was freed, and that nothing needs to tell from others. */
export const NO_ID = 0;

export const enum Op {
  Box = 1,
  Node = 2,
  Object = 3,
  HashedTable = 4,
  SortedTable = 5,
  Entry = 6,
  EndOfTable = 7,
  Write = 8,
  Put = 9,
  Remove = 10,
  Clear = 11,
  Free = 12,
  Drop = 13,
}

export const enum Tag {
  Undefined = 0,
  Null = 1,
  False = 2,
  True = 3,
  Integer = 4,
  Double = 5,
  BigInt = 6,
  String = 7,
  Array = 8,
  Hole = 9,
  Record = 10,
  BareRecord = 11,
  Date = 12,
  Binary = 13,
  Container = 14,
  Box = 15,
  Node = 16,
  Table = 17,
  Object = 18,
}

/** How a name begins. `Known + i` stands for the `i`th name that the record has spelled out. */
export const enum Name {
  None = 0,
  New = 1,
  Known = 2,
}
