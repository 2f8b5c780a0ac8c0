// As much of Markdown as the manual uses.

export interface Block {
  readonly language: string;
  readonly line: number;
  readonly code: string;
}

const FENCED = /^( *)(`{3,})(\w*).*\n([\s\S]*?)^ *\2$/gm;

export function blocksOf(page: string): Block[] {
  return [...page.matchAll(FENCED)].map(({ 1: indent, 3: language, 4: code, index }) => ({
    language,
    line: page.slice(0, index).split('\n').length,
    code: code.replace(new RegExp(`^${indent}`, 'gm'), ''),
  }));
}

/** The targets of links and images, other than those with a scheme. */
export function relativeLinksOf(page: string): string[] {
  const prose = page.replace(FENCED, '').replace(/`[^`\n]*`/g, '');
  return [...prose.matchAll(/\]\(([^)\s]+)[^)]*\)|^\[[^\]]+\]: *(\S+)|\b(?:src|href)="([^"]+)"/gm)]
    .map((match) => match[1] ?? match[2] ?? match[3])
    .filter((target) => !/^[a-z]+:/.test(target));
}

/** The anchors that GitHub gives the headings. */
export function anchorsOf(page: string): string[] {
  return [...page.replace(FENCED, '').matchAll(/^#+ (.*?)(?: <a id="(.*)"><\/a>)?$/gm)].map(([, heading, id]) =>
    (id ?? heading)
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-'),
  );
}
