// Immutable.js marks its values, so that its own copies know each other's. Looking for the marks keeps it out of a bundle.

const marked =
  (mark: string): ((value: unknown) => boolean) =>
  (value) =>
    Boolean((value as Record<string, unknown> | null)?.[mark]);

export const isCollection: (value: unknown) => boolean = marked('@@__IMMUTABLE_ITERABLE__@@');
export const isKeyed: (value: unknown) => boolean = marked('@@__IMMUTABLE_KEYED__@@');
export const isIndexed: (value: unknown) => boolean = marked('@@__IMMUTABLE_INDEXED__@@');
export const isOrdered: (value: unknown) => boolean = marked('@@__IMMUTABLE_ORDERED__@@');
export const isRecord: (value: unknown) => boolean = marked('@@__IMMUTABLE_RECORD__@@');
export const isSeq: (value: unknown) => boolean = marked('@@__IMMUTABLE_SEQ__@@');
