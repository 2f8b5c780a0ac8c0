import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { atomic, SharedHeap } from 'atom-stm';
import { sized } from '../../../test/soak/size.js';
import { checkInvariants } from '../src/checks/invariants.js';
import { buildChild, buildCompositePart } from '../src/model/building.js';
import { createDesign, createHeap } from '../src/model/design.js';
import { removeAssembly, removeCompositePart } from '../src/model/removing.js';
import { SIZES } from '../src/model/sizes.js';
import { Random } from '../src/random.js';

const module = await createDesign(createHeap(), SIZES.tiny, 3);
const { catalog, manual, rootAssembly } = module;
const [composite, otherComposite] = catalog.compositeParts.byId.values();
const [assembly] = catalog.baseAssemblies.byId.values();
const [, part] = composite.parts;

const DAMAGE: [what: string, damage: () => unknown, complaint: RegExp][] = [
  ['coordinates that drifted apart', () => (part.x += 5), /atomic part 2 has x = /],
  ['a date changed behind the index', () => part.touch(), /atomic part 2 is not indexed under its date/],
  ['a stray entry in the date index', () => catalog.atomicPartsByDate.byKey.set(0, part), /date index has 401/],
  ['a part missing from the id index', () => catalog.atomicParts.byId.delete(2), /part 2 is not indexed under its id/],
  ['a stray entry in an id index', () => catalog.baseAssemblies.byId.set(85, assembly), /82 entries for 81/],
  ['a live id in its pool', () => catalog.compositeParts.ids.release(1), /composite part id 1 occurs twice/],
  ['an id out of range', () => catalog.documentIds.release(999), /document id 999 is out of range/],
  ['a lost id', () => catalog.atomicParts.ids.take(), /neither in use nor in their pool/],
  ['a missing title', () => catalog.documentsByTitle.delete('Composite Part #1'), /not indexed under its title/],
  ['a garbled document', () => (composite.document.text = 'This am'), /document 1 begins wrongly/],
  ['a half-changed manual', () => (manual.pages = [manual.pages[0].replace('I', 'i')]), /mixes I and i/],
  ['a connection known at one end', () => (part.incoming = []), /not mirrored/],
  ['a root part without connections', () => (composite.rootPart.outgoing = []), /has 0 connections/],
  ['a link known at one end', () => (assembly.components = [...assembly.components, otherComposite]), /their links/],
  ['an assembly outside the tree', () => assembly.parent.disown(assembly), /base assembly ids are neither/],
  [
    'a childless assembly',
    () => assembly.parent.children.map((child) => removeAssembly(catalog, child)),
    /no children/,
  ],
  ['a child under the wrong parent', moveAssemblyToRoot, /has another parent/],
];

function moveAssemblyToRoot(): void {
  assembly.parent.disown(assembly);
  rootAssembly.adopt(assembly);
}

describe('the invariant check', () => {
  it('accepts a fresh design', () => {
    assert.doesNotThrow(() => atomic(() => checkInvariants(module)));
  });

  for (const [what, damage, complaint] of DAMAGE) {
    it(`finds ${what}`, () => {
      // The throw undoes the damage, so every case starts from the same design.
      const damageAndCheck = () => {
        damage();
        checkInvariants(module);
      };
      assert.throws(() => atomic(damageAndCheck), complaint);
    });
  }
});

describe('removing', () => {
  it('gives back the memory that building took', () => {
    const random = new Random(1);
    const usedAfter = (rounds: number) => {
      for (let round = 0; round < rounds; round++) {
        const built = atomic(() => buildCompositePart(catalog, random));
        const child = atomic(() => buildChild(catalog, random, assembly.parent.parent ?? assert.fail()));
        atomic(() => removeCompositePart(catalog, built ?? assert.fail()));
        atomic(() => removeAssembly(catalog, child ?? assert.fail()));
      }
      return SharedHeap.of(module).stats().usedBytes;
    };
    const settled = usedAfter(sized(400, 1000));
    const later = usedAfter(sized(1200, 3000));
    assert.ok(later < settled * 1.25, `${settled} bytes grew to ${later}`);
  });
});
