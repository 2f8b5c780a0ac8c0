// An index on `email` must follow a process whose class still calls that field `mail`, or lacks it. So a shared table notes
// what the version of the class that it first met says about each of its fields.

import { decodeParts, encodePart } from '../collections/sorted/compound-keys.js';
import type { VBox } from '../core/vbox.js';
import type { SharedClass } from '../objects/classes.js';
import { boxedFieldsOf } from '../objects/declarations.js';
import { noteIndexed } from '../objects/field-dependents.js';
import { identity } from '../objects/slots.js';

type FieldNote = readonly [className: string, field: string, storedAs: string, packedDefault: string];

type NamedClass = Pick<SharedClass, 'name' | 'prototype'>;

export type FieldNotes = VBox<readonly FieldNote[]>;

/** Notes what `classes` say about `fields`, unless that is known. A field without a stored name or a default needs no note. */
export function takeNotes(notes: FieldNotes, classes: Iterable<NamedClass>, fields: readonly string[]): void {
  for (const { name, prototype } of classes) {
    const boxedFields = boxedFieldsOf(prototype);
    for (const field of fields) {
      const { storedAs = field, fallback = null } = boxedFields.get(field) ?? {};
      if ((storedAs === field && fallback === null) || find(notes.get(), name, field) !== undefined) continue;
      notes.set([...notes.get(), [name, field, storedAs, encodePart(fallback?.value) ?? '']]);
      noteIndexed(notes.store, [storedAs]);
    }
  }
}

/** The name under which `row` has what its table calls `field`. */
export function storedNameIn(row: object, field: string, notes: FieldNotes | undefined): string {
  return noteOn(row, field, notes)?.[2] ?? field;
}

export function defaultIn(row: object, field: string, notes: FieldNotes | undefined): unknown {
  return decodeParts(noteOn(row, field, notes)?.[3] ?? '')[0];
}

function noteOn(row: object, field: string, notes: FieldNotes | undefined): FieldNote | undefined {
  const className = identity.get(row)?.name;
  return notes === undefined || className === undefined ? undefined : find(notes.get(), className, field);
}

function find(notes: readonly FieldNote[], className: string, field: string): FieldNote | undefined {
  return notes.find((note) => note[1] === field && note[0] === className);
}
