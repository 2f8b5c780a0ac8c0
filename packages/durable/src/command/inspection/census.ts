// How much each root and each class takes. The bytes are those of a checkpoint, without its lists of ids.
import { BoxKind } from '@atom-stm/stm/replication';
import { MIGRATIONS_ROOT } from '../../format/codes.js';
import { RecordWriter } from '../../format/writer.js';
import type { Contents } from '../contents/contents.js';
import { reach } from '../contents/contents.js';
import { boxedFieldsOf, RESERVED_CLASS, unboxed } from '../contents/layouts.js';
import { type Pair, Thing } from '../contents/thing.js';
import type { ShowProgress } from '../terminal/progress.js';
import { viewOf } from './views.js';

const RECORD_BYTES = 1 << 20;

export interface RootCensus {
  readonly name: string;
  readonly type: string;
  /** How many items a collection or an array has. */
  readonly size: number | undefined;
  /** These two count what this root reaches, and no older root does. */
  things: number;
  bytes: number;
}

export interface ClassCensus {
  readonly name: string;
  count: number;
  /** Includes the boxes of an object's fields, and the nodes and entries of a collection. */
  bytes: number;
  readonly fields: { readonly name: string; readonly kind: 'boxed' | 'constant'; count: number }[];
}

export interface Census {
  readonly name: string;
  readonly commits: number;
  readonly migrations: number;
  readonly roots: readonly RootCensus[];
  readonly classes: readonly ClassCensus[];
}

export function censusOf(contents: Contents, show: ShowProgress): Census {
  const [seen, meter] = [new Set([contents.rootsBox]), new SizeMeter()];
  const classes = new Map<string, ClassCensus>();
  /** The class that each box, node or tree belongs to. */
  const owners = new Map<Thing, ClassCensus>();
  const roots = contents.roots.map(([name, box]) => {
    const root: RootCensus = { name, ...describe(unboxed(box)), things: 0, bytes: 0 };
    for (const [thing, from] of reach(box, seen)) {
      if (!thing.isDefined) continue;
      const isNode = thing.kind === BoxKind.Node || thing.kind === BoxKind.SelfValidated;
      const owner = thing.kind === BoxKind.Object ? count(thing, classes, owners) : owners.get(isNode ? from : thing);
      if (owner !== undefined && isNode) owners.set(thing, owner);
      const bytes = meter.weigh(thing);
      if (owner !== undefined) owner.bytes += bytes;
      root.things++;
      root.bytes += bytes;
      show('Counting', seen.size / contents.things.size);
    }
    return root;
  });
  const migrations = Number(contents.roots.find(([name]) => name === MIGRATIONS_ROOT)?.[1].value ?? 0);
  return {
    name: contents.heap.name,
    commits: contents.commits,
    migrations,
    roots: roots.filter(({ name }) => name !== MIGRATIONS_ROOT),
    classes: [...classes.values()].sort((one, other) => other.bytes - one.bytes),
  };
}

function describe(value: unknown): Pick<RootCensus, 'type' | 'size'> {
  const view = viewOf(value);
  const size = view?.hasFields ? undefined : view?.size;
  if (view !== undefined) return { type: view.type ?? (view.hasFields ? 'Object' : 'Array'), size };
  if (value instanceof Thing) return { type: value.isDefined ? 'box' : 'freed', size };
  return { type: typeof value === 'object' ? (value?.constructor.name ?? 'null') : typeof value, size };
}

function count(thing: Thing, classes: Map<string, ClassCensus>, owners: Map<Thing, ClassCensus>): ClassCensus {
  const { object } = thing;
  const census = classes.get(object.className) ?? { name: object.className, count: 0, bytes: 0, fields: [] };
  classes.set(census.name, census);
  census.count++;
  if (census.name.startsWith(RESERVED_CLASS)) {
    owners.set(thing, census);
    return census;
  }
  for (const [, box] of object.boxed) owners.set(box as Thing, census);
  countFields(census, 'constant', object.constants);
  countFields(census, 'boxed', boxedFieldsOf(object));
  return census;
}

function countFields({ fields }: ClassCensus, kind: 'boxed' | 'constant', pairs: readonly Pair<string>[]): void {
  for (const [name] of pairs) {
    const field = fields.find((each) => each.name === name && each.kind === kind);
    if (field === undefined) fields.push({ name, kind, count: 1 });
    else field.count++;
  }
}

/** Writes things as a checkpoint does, to see what they take. */
class SizeMeter {
  private writer = new RecordWriter();

  weigh(thing: Thing): number {
    let bytes = this.measure((writer) => thing.writeTo(writer));
    for (const [key, value] of thing.tree?.entries ?? []) bytes += this.measure((writer) => writer.entry(key, value));
    return bytes;
  }

  private measure(write: (writer: RecordWriter) => void): number {
    if (this.writer.out.length >= RECORD_BYTES) this.writer = new RecordWriter();
    const before = this.writer.out.length;
    write(this.writer);
    return this.writer.out.length - before;
  }
}
