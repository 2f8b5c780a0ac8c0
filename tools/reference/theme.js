// Opens each page with its contents, and leaves out the sections that only repeat a signature.
import { ReflectionKind } from 'typedoc';
import { MarkdownTheme, MarkdownThemeContext } from 'typedoc-plugin-markdown';
import { format } from './format.js';

const PREFACE =
  'Generated from the doc comments by `npx --yes pnpm@10 run docs`. The [manual](../../README.md) has examples.';

const paragraphs = (...texts) => texts.filter(Boolean).join('\n\n');
const isOnTop = (model) => model.parent?.kindOf(ReflectionKind.Module);

/** The kind tells `box` from `Box`, which the anchors of headings do not. */
const anchorOf = ({ kind, name }) => `${ReflectionKind[kind]}-${name}`.toLowerCase();

class CompactContext extends MarkdownThemeContext {
  constructor(...args) {
    super(...args);
    const { body, memberTitle, signatureReturns } = this.partials;
    this.partials = {
      ...this.partials,
      body: (model, options) =>
        paragraphs(model.kindOf(ReflectionKind.Module) && this.contents(model), body(model, options)),
      memberTitle: (model) => memberTitle(model) + (isOnTop(model) ? this.afterTitle(model) : ''),
      signatureReturns: (model, options) =>
        paragraphs(model.comment?.getTag('@returns') && signatureReturns(model, options), this.seeAlso(model)),
      hierarchy: (model) => this.bases(model),
      inheritance: () => '',
    };
  }

  urlTo(model) {
    if (model.kindOf(ReflectionKind.Module | ReflectionKind.Project)) return super.urlTo(model);
    return isOnTop(model) ? super.urlTo(model).replace(/#.*/, `#${anchorOf(model)}`) : this.urlTo(model.parent);
  }

  contents({ categories }) {
    const link = (child) => `[\`${child.name}\`](${this.urlTo(child)})`;
    const lines = categories.map(({ title, children }) => `- **${title}:** ${children.map(link).join(', ')}`);
    return paragraphs(PREFACE, lines.join('\n'));
  }

  afterTitle(model) {
    const names = model.typeParameters?.map(({ name }) => name).join(', ');
    return `${names ? `\\<${names}\\>` : ''} <a id="${anchorOf(model)}"></a>`;
  }

  /** A block of code cannot hold links, so those to a signature's types follow it. */
  seeAlso({ parameters = [], type }) {
    const types = [...parameters.map((parameter) => parameter.type), type].map((one) => this.partials.someType(one));
    const links = new Set(types.join().match(/\[`\w+`\]\([^)]*\)/g));
    return links.size > 0 ? `See ${[...links].join(', ')}.` : '';
  }

  bases({ types, isTarget }) {
    const shown = isTarget ? [] : types.filter((type) => type.reflection || type.package === 'typescript');
    return shown.length > 0 ? `Extends ${shown.map((type) => this.partials.someType(type)).join(', ')}.` : '';
  }
}

export class CompactTheme extends MarkdownTheme {
  getRenderContext(page) {
    return new CompactContext(this, page, this.application.options);
  }

  render(page) {
    const text = super
      .render(page)
      .replace(/<a id="property-[^"]*"><\/a> /g, '')
      .replace(/\[iterator(\\?)\]/g, '[Symbol.iterator$1]');
    return format(text);
  }
}
