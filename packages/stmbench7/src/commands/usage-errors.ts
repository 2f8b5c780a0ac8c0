import { Command } from 'commander';

/** Keeps a usage error to one line, and adds what is allowed where the parser does not. */
export function explainErrors(command: Command): void {
  const flags = command.options.map(({ long }) => long).join(', ');
  const commands = command.commands.map((subcommand) => subcommand.name());
  const allowed = `Allowed are ${flags}${commands.length > 0 ? `, or first one of the commands ${commands.join(', ')}` : ''}.`;
  command.configureOutput({
    outputError(text, write) {
      const isStray = text.startsWith('error: too many arguments');
      const message = isStray && commands.length > 0 ? unknownCommand(command.args[0], commands) : text;
      const line = withoutPasswords(message)
        .trim()
        .replaceAll(/\s*\n\s*/g, ' ');
      write(
        isStray || line.startsWith('error: unknown option') ? `${line.replace(/\.$/, '')}. ${allowed}\n` : `${line}\n`,
      );
    },
  });
}

/** The parser repeats an argument that it cannot place, which may be a URL that was meant for `--store`. */
function withoutPasswords(text: string): string {
  return text.replace(/(:\/\/[^:]*:).*@/s, '$1***@').replace(/(password\s*=).*'/is, "$1***'");
}

/** The parser suggests a subcommand only for a command that does nothing itself, so such a one is asked. */
function unknownCommand(word: string, names: readonly string[]): string {
  const speller = new Command()
    .helpCommand(false)
    .exitOverride()
    .configureOutput({ writeErr() {} });
  for (const name of names) speller.command(name);
  try {
    speller.parse([word], { from: 'user' });
    return `error: ${word} must come first`;
  } catch (error) {
    return (error as Error).message;
  }
}
