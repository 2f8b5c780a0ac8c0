// What the calls on a shared map must return, told by an ordinary `Map`.
import { isDeepStrictEqual } from 'node:util';

export type MapName = 'hashed' | 'sorted';

/** A number stays in its leaf, and an object gets a page of its own. No two writes store the same. */
export type Item = number | { readonly mark: string; readonly padding: string };

export type Request =
  | readonly [method: 'get' | 'has' | 'delete', key: number]
  | readonly [method: 'set', key: number, item: Item]
  | readonly [method: 'range', from: number, to: number]
  | readonly [method: 'size' | 'keys' | 'entries' | 'first' | 'last'];

export interface Call {
  readonly map: MapName;
  readonly request: Request;
  readonly result: unknown;
}

export type Maps = Readonly<Record<MapName, Map<number, Item>>>;

export const NO_ENTRIES: Maps = { hashed: new Map(), sorted: new Map() };

export function isEdit({ request: [method], result }: Call): boolean {
  return method === 'set' || (method === 'delete' && result === true);
}

/** Makes `calls` in order on a copy of `before`. `wrong` describes the first that has another result there. */
export function replayCalls(before: Maps, calls: readonly Call[]): { after: Maps; wrong: string | null } {
  const after = calls.some(isEdit) ? { hashed: new Map(before.hashed), sorted: new Map(before.sorted) } : before;
  let wrong: string | null = null;
  for (const call of calls) {
    const expected = answer(after[call.map], call);
    if (wrong === null && !isDeepStrictEqual(call.result, expected)) {
      const [method, ...args] = call.request;
      wrong = `got ${JSON.stringify(call.result)} from ${call.map}.${method}(${args}), and not ${JSON.stringify(expected)}`;
    }
    const { map, request } = call;
    if (request[0] === 'set') after[map].set(request[1], request[2]);
    else if (isEdit(call)) after[map].delete(request[1]);
  }
  return { after, wrong };
}

function answer(model: ReadonlyMap<number, Item>, { map, request }: Call): unknown {
  const entries = () => (map === 'sorted' ? [...model].sort(([a], [b]) => a - b) : [...model]);
  switch (request[0]) {
    case 'get':
      return model.get(request[1]);
    case 'has':
    case 'delete':
      return model.has(request[1]);
    case 'set':
      return undefined;
    case 'range':
      return entries().filter(([key]) => request[1] <= key && key < request[2]);
    case 'size':
      return model.size;
    case 'keys':
      return entries().map(([key]) => key);
    case 'entries':
      return entries();
    case 'first':
      return entries().at(0);
    case 'last':
      return entries().at(-1);
  }
}
