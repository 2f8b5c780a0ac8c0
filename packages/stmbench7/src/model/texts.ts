import { Boxed, Shared } from 'atom-stm';
import { sum } from '../sum.js';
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

/** V8 maps fresh memory for each string above 128 KiB, which costs more than all that is then done with it. */
const PAGE_LENGTH = 100_000;
const pageBytes = Buffer.alloc(PAGE_LENGTH);

/** The documentation of the module: one large value. */
@Shared('Manual')
export class Manual {
  @Boxed accessor pages: readonly string[] = [];

  constructor(moduleId: number, length: number) {
    const text = fill(`I am the manual for module #${moduleId}\n`, length);
    const pageAt = (number: number) => text.slice(number * PAGE_LENGTH, (number + 1) * PAGE_LENGTH);
    this.pages = Array.from({ length: Math.ceil(text.length / PAGE_LENGTH) }, (_, number) => pageAt(number));
  }

  get firstCharacter(): string {
    return this.pages[0][0];
  }

  get lastCharacter(): string {
    return (this.pages.at(-1) as string).slice(-1);
  }

  /** Stores `pages` with every `I` or every `i` in the other case, whichever they start with, and returns how many. */
  storeToggled(pages: readonly string[]): number {
    const [old, fresh] = pages[0].startsWith('I') ? 'Ii' : 'iI';
    let count = 0;
    this.pages = pages.map((page) => {
      // The text is ASCII, and replacing bytes in place is what Java's `replace(char, char)` does for the original.
      const length = pageBytes.write(page, 'latin1');
      for (let position = page.indexOf(old); position !== -1; position = page.indexOf(old, position + 1)) {
        pageBytes[position] = fresh.charCodeAt(0);
        count++;
      }
      return pageBytes.toString('latin1', 0, length);
    });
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

/** Counts a character in all the pages of a text. */
export function occurrencesIn(character: string, pages: readonly string[]): number {
  return sum(pages, (page) => occurrences(character, page));
}

function fill(line: string, length: number): string {
  return line.repeat(Math.floor(length / line.length));
}
