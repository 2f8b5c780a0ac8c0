import { Shared } from 'atom-stm';
import type { ComplexAssembly } from './assembly.js';
import type { Catalog } from './catalog.js';
import { DesignObject, type Label } from './design-object.js';
import type { Manual } from './texts.js';

/** The whole design: everything an operation can start from. */
@Shared('Module')
export class Module extends DesignObject {
  readonly manual: Manual;
  readonly rootAssembly: ComplexAssembly;
  readonly catalog: Catalog;

  constructor(label: Label, manual: Manual, rootAssembly: ComplexAssembly, catalog: Catalog) {
    super(label);
    this.manual = manual;
    this.rootAssembly = rootAssembly;
    this.catalog = catalog;
  }
}
