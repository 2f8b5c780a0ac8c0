import { escaped } from './escapes.js';

const HAS_PASSWORD = /:.*@|(?:password|pwd)\s*=/is;

/** The library's messages are for a programmer, and these parts do not suit a user of the command. */
const REWORDINGS: readonly (readonly [from: string, to: string])[] = [
  [', or let openHeap() create it', ''],
  ["The option 'name' of openHeap()", '--name'],
  [', or use SharedHeap.create()', ''],
  ['openHeap()', 'atom-stm'],
];

export function tell(message: string): void {
  const reworded = REWORDINGS.reduce((text, [from, to]) => text.replace(from, to), withoutPasswords(message));
  process.stderr.write(`${escaped(reworded.trim().replaceAll(/\s*\n\s*/g, ' '))}\n`);
}

function withoutPasswords(message: string): string {
  const secrets = process.argv.slice(2).filter((argument) => HAS_PASSWORD.test(argument));
  const forms = secrets.flatMap((secret) => [secret, secret.replace(/^--[\w-]+=/, '')]);
  return forms
    .flatMap((secret) => [secret, JSON.stringify(secret).slice(1, -1)])
    .reduce((text, secret) => text.replaceAll(secret, '***'), message)
    .replace(/(?<=unknown option '(?:-\w|--[\w-]+=)).*'/s, "'");
}
