// The order in which ids are released decides which ids later objects get, and is the original benchmark's.
import { SharedHeap } from 'atom-stm';
import { type Assembly, BaseAssembly } from './assembly.js';
import type { Catalog } from './catalog.js';
import type { CompositePart } from './composite-part.js';

/** Unlinks a composite part from its users, and frees it with its document and atomic parts. */
export function removeCompositePart(catalog: Catalog, composite: CompositePart): void {
  const { document, parts } = composite;
  catalog.documentsByTitle.delete(document.title);
  catalog.documentIds.release(document.id);
  for (const part of parts) {
    catalog.atomicPartsByDate.remove(part);
    catalog.atomicParts.remove(part);
  }
  for (const user of composite.users) user.unlink(composite);
  catalog.compositeParts.remove(composite);

  const heap = SharedHeap.of(catalog);
  for (const object of [document, ...parts, composite]) heap.free(object);
}

/** Takes an assembly out of the tree, and frees it with all the assemblies below it. */
export function removeAssembly(catalog: Catalog, assembly: Assembly): void {
  assembly.parent?.disown(assembly);
  if (assembly instanceof BaseAssembly) {
    for (const component of assembly.components) assembly.unlink(component);
    catalog.baseAssemblies.remove(assembly);
  } else {
    for (const child of assembly.children) removeAssembly(catalog, child);
    catalog.complexAssemblies.remove(assembly);
  }
  SharedHeap.of(catalog).free(assembly);
}
