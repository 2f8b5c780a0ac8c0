// Sorts the exports into the topics of the manual, by the file that declares each.
import { Comment, CommentTag } from 'typedoc';

const TOPICS = {
  Transactions: /stm\/src\/(run\/|box\.|freezing\.)/,
  Memoization: /memo\/src\/(?!errors\.)/,
  Collections: /stm\/src\/collections\//,
  'Classes and objects': /stm\/src\/(objects\/|to-js\.)/,
  Threads: /stm\/src\/heap\//,
  'Durable heaps': /durable\/src\//,
  Errors: /\/errors\./,
};

const EXPORTS = 'Exports';
const SUPPORTING = 'Supporting types, which cannot be imported';

export const TOPIC_ORDER = [...Object.keys(TOPICS), EXPORTS, SUPPORTING];

export function sortIntoTopics(module, exported) {
  for (const child of module.children) {
    const file = module.project.getSymbolIdFromReflection(child).packagePath;
    const known = Object.keys(TOPICS).find((name) => TOPICS[name].test(file));
    const topic = exported.has(child) ? (known ?? EXPORTS) : SUPPORTING;
    const owner = child.signatures?.[0] ?? child;
    owner.comment ??= new Comment();
    owner.comment.blockTags.push(new CommentTag('@category', [{ kind: 'text', text: topic }]));
  }
}
