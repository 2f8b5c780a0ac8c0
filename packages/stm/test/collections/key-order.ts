// The order of compound keys, as the manual gives it, and values to try it on.
import fc from 'fast-check';

const TYPES = ['undefined', 'null', 'boolean', 'number', 'bigint', 'date', 'string'];
const rankOf = (part) => TYPES.indexOf(part === null ? 'null' : part instanceof Date ? 'date' : typeof part);

export function compareKeys(one, other) {
  for (let at = 0; at < one.length && at < other.length; at++) {
    const [a, b] = [one[at], other[at]];
    const order = rankOf(a) - rankOf(b) || Number(a > b) - Number(a < b);
    if (order !== 0) return order;
  }
  return one.length - other.length;
}

export const anyPart = fc.oneof(
  fc.constantFrom(undefined, null, false, true, Infinity, -Infinity, Number.MIN_VALUE, -Number.MIN_VALUE),
  fc.integer({ min: -2, max: 2 }),
  fc.double({ noNaN: true }).map((number) => number + 0),
  fc.bigInt({ min: -300n, max: 300n }),
  fc.bigInt({ min: -(2n ** 200n), max: 2n ** 200n }),
  fc.date({ noInvalidDate: true }),
  fc.string({ unit: fc.constantFrom('\0', '\x01', '\x02', 'a', '\xff', '\ud800', '\uffff'), maxLength: 4 }),
);
