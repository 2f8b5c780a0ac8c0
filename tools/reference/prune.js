// Removes what is declared but is not for a program to use.
import { LiteralType, ReflectionKind, UnionType } from 'typedoc';

export function prune({ project, children }, exported) {
  for (const alias of children) spellOutKeys(alias);
  for (const owner of children.filter((child) => child.kindOf(ReflectionKind.Class | ReflectionKind.Variable))) {
    // The members of a base class that is not exported are shown with the classes that extend it.
    if (!exported.has(owner)) project.removeReflection(owner);
    else if (owner.name.endsWith('Error')) {
      const members = owner.children?.filter(({ name }) => name === 'constructor' || name === 'name') ?? [];
      for (const member of members) project.removeReflection(member);
    }
  }
}

/** Turns `keyof typeof TABLE` into the keys, so that the table can go. */
function spellOutKeys(alias) {
  if (alias.type?.operator !== 'keyof') return;
  const keys = alias.type.target.queryType?.reflection?.type?.declaration?.children;
  if (keys) alias.type = new UnionType(keys.map(({ name }) => new LiteralType(name)));
}
