// What a boxed field reads on a durable object that was made without it.
import type { Store } from '../core/store.js';
import type { VBox } from '../core/vbox.js';
import { warn } from '../platform.js';
import { type Found, readAdded } from './added-fields.js';
import { formerConstantOf } from './changed-fields.js';
import type { Declaration } from './declarations.js';
import { sharedDefault } from './defaults.js';
import { isDecoded } from './shared-fields.js';

export { readAdded, writeAdded } from './added-fields.js';

/** What has been written since, or else the constant that the field used to be, or else its default. */
export function findMissing(object: object, added: VBox, field: Declaration): Found {
  const written = readAdded(added, field.storedAs);
  const found = written.length > 0 ? written : formerConstantOf(object, field.storedAs);
  return found.length > 0 || field.fallback === null ? found : [sharedDefault(added.store as Store, field)];
}

const warned = new Set<string>();

export function readMissing(object: object, added: VBox, field: Declaration): unknown {
  const found = findMissing(object, added, field);
  // An object that is not decoded was made by this very class, whose constructor has left the field unassigned.
  if (found.length > 0 || !isDecoded(object)) return found[0];
  // The box of the added fields is called after the class.
  const place = `${added.name}.${field.name}`;
  if (warned.has(place)) return undefined;
  warned.add(place);
  warn(
    'MissingFieldWarning',
    `${place} reads undefined on an object that was stored without that field, since initializers run only for new ` +
      'objects. Say what it should read with Boxed({ default: value }), which may be undefined, or write the field in ' +
      "a migration. If you have renamed it, use Boxed({ storedAs: 'its old name' }).",
  );
  return undefined;
}
