// Copies the declarations that users can reach, and no others. It relies on the form in which tsc writes them: each
// top-level statement starts a line, after its doc comment. The tests of the package compile the outcome.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const STATEMENT = /^(?:\/\*\*(?:(?!\*\/)[\s\S])*\*\/\n)*[a-z].*\n(?:[ }\])].*\n)*/gm;
const DECLARED = /\b(?:class|const|enum|function|interface|let|namespace|type) (?!enum )([\w$]+)/;
const LINK = /^(import|export) (type )?\{(.*)\} from ['"](.*)['"];$/m;
const STAR = /^export \* from ['"](.*)['"];$/m;

/** The statements of a file, with one for each name that it imports or re-exports. */
function parse(text) {
  return (text.match(STATEMENT) ?? []).flatMap((statement) => {
    const code = statement.replace(/\/\*\*[\s\S]*?\*\//g, '');
    const [link, verb, type = '', list, path] = code.match(LINK) ?? [];
    if (!link) return { text: statement, code, name: code.match(DECLARED)?.[1], star: code.match(STAR)?.[1] };
    return list.split(',').map((item) => {
      const [original, name = original] = item
        .trim()
        .replace(/^type /, '')
        .split(' as ');
      return { text: `${verb} ${type}{ ${item.trim()} } from '${path}';\n`, code: verb, name, path, original };
    });
  });
}

/** Copies `entries`, and whatever their exports refer to, from one folder to another. */
export function copyDeclarations(entries, from, to) {
  const files = new Map();
  const kept = new Set();

  function statementsOf(file) {
    if (!files.has(file)) files.set(file, parse(readFileSync(join(from, file), 'utf8').replaceAll('\r\n', '\n')));
    return files.get(file);
  }

  function keep(file, isWanted) {
    const follow = (path, isWantedThere) => {
      if (path.startsWith('.')) keep(join(dirname(file), path.replace(/\.js$/, '.d.ts')), isWantedThere);
    };
    for (const statement of statementsOf(file)) {
      if (kept.has(statement) || !isWanted(statement)) continue;
      kept.add(statement);
      const { code, star, path, original } = statement;
      if (star) follow(star, isExported);
      else if (path) follow(path, named([original]));
      else keep(file, named(code.match(/[\w$]+/g)));
      for (const [, inline, name] of code.matchAll(/import\("(.*?)"\)\.([\w$]+)/g)) follow(inline, named([name]));
    }
  }

  for (const entry of entries) keep(entry, isExported);
  for (const [file, statements] of files) {
    const texts = statements.filter((statement) => kept.has(statement)).map(({ text }) => text);
    mkdirSync(dirname(join(to, file)), { recursive: true });
    // Without `export {}`, a declaration file exports even what it does not mark.
    writeFileSync(join(to, file), [...new Set([...texts, 'export {};\n'])].join(''));
  }
}

function isExported({ code }) {
  return /^export/m.test(code);
}

function named(names) {
  return ({ name }) => names.includes(name);
}
