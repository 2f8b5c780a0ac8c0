import { Boxed, Shared } from 'atom-stm';
import type { CompositePart } from './composite-part.js';

export const FIRST_PERSON = 'I am';
export const THIRD_PERSON = 'This is';

/** The documentation of one composite part. */
@Shared('Document')
export class Document {
  readonly id: number;
  readonly title: string;
  readonly subject: CompositePart;
  @Boxed accessor text = '';

  constructor(id: number, subject: CompositePart, length: number) {
    this.id = id;
    this.title = titleFor(subject.id);
    this.subject = subject;
    this.text = fill(`${FIRST_PERSON} the documentation for composite part #${subject.id}\n`, length);
  }

  /** Changes the opening words from one person to the other. */
  toggle(): void {
    const { text } = this;
    const [old, fresh] = text.startsWith(FIRST_PERSON) ? [FIRST_PERSON, THIRD_PERSON] : [THIRD_PERSON, FIRST_PERSON];
    this.text = fresh + text.slice(old.length);
  }
}

/** The documentation of the module: one large value. */
@Shared('Manual')
export class Manual {
  @Boxed accessor text = '';

  constructor(moduleId: number, length: number) {
    this.text = fill(`I am the manual for module #${moduleId}\n`, length);
  }

  /** Stores `text` with every `I` or every `i` in the other case, whichever it starts with, and returns how many. */
  storeToggled(text: string): number {
    const [old, fresh] = text.startsWith('I') ? 'Ii' : 'iI';
    // The text is ASCII, and replacing bytes in place is what Java's `replace(char, char)` does for the original.
    const bytes = Buffer.from(text, 'latin1');
    let count = 0;
    for (let position = text.indexOf(old); position !== -1; position = text.indexOf(old, position + 1)) {
      bytes[position] = fresh.charCodeAt(0);
      count++;
    }
    this.text = bytes.toString('latin1');
    return count;
  }
}

/** Returns the title of a composite part's document. */
export function titleFor(compositePartId: number): string {
  return `Composite Part #${compositePartId}`;
}

/** Counts a character in a text. */
export function occurrences(character: string, text: string): number {
  let count = 0;
  let position = text.indexOf(character);
  while (position !== -1) {
    count++;
    position = text.indexOf(character, position + 1);
  }
  return count;
}

function fill(line: string, length: number): string {
  return line.repeat(Math.floor(length / line.length));
}
