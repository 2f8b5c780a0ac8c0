// Writes the API reference from the doc comments in dist/types: `node tools/reference/generate.js [folder]`.
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Application, Converter, ReflectionKind, TSConfigReader } from 'typedoc';
import { prune } from './prune.js';
import { CompactTheme } from './theme.js';
import { sortIntoTopics, TOPIC_ORDER } from './topics.js';

// Each entry point gets a page, from the declarations of its file in src/.
const ENTRY_POINTS = {
  index: 'atom-stm',
  durable: 'atom-stm/durable',
};

const PLUGINS = ['typedoc-plugin-markdown', 'typedoc-plugin-missing-exports'];

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const out = resolve(process.argv[2] ?? here('../../docs/api'));
process.chdir(here('../..'));

const app = await Application.bootstrapWithPlugins(
  {
    plugin: PLUGINS.map((name) => fileURLToPath(import.meta.resolve(name))),
    name: 'API reference',
    entryPoints: Object.keys(ENTRY_POINTS).map((file) => `dist/types/src/${file}.d.ts`),
    tsconfig: here('tsconfig.json'),
    out,
    readme: 'none',
    logLevel: 'Warn',
    alwaysCreateEntryPointModule: true,
    router: 'module',
    flattenOutputFiles: true,
    disableSources: true,
    excludeExternals: true,
    excludeInternal: true,
    excludeProtected: true,
    placeInternalsInOwningModule: true,
    theme: 'compact',
    maxTypeConversionDepth: 30,
    categoryOrder: TOPIC_ORDER,
    sort: ['static-first', 'alphabetical'],
    hidePageHeader: true,
    hideBreadcrumbs: true,
    useCodeBlocks: true,
    expandParameters: true,
    expandObjects: true,
    parametersFormat: 'none',
    interfacePropertiesFormat: 'table',
    classPropertiesFormat: 'table',
    typeDeclarationFormat: 'table',
    tableColumnSettings: { hideInherited: true, hideOverrides: true },
  },
  [new TSConfigReader()],
);

app.renderer.defineTheme('compact', CompactTheme);
// The first listener runs before the plugin adds the types that are used but not exported, and the second after.
const exported = new Set();
const modulesOf = ({ project }) => project.getChildrenByKind(ReflectionKind.Module);
app.converter.on(
  Converter.EVENT_RESOLVE_BEGIN,
  (context) => {
    for (const child of modulesOf(context).flatMap((module) => module.children)) exported.add(child);
  },
  Infinity,
);
app.converter.on(Converter.EVENT_RESOLVE_BEGIN, (context) => {
  for (const module of modulesOf(context)) {
    module.name = ENTRY_POINTS[module.name];
    prune(module, exported);
    sortIntoTopics(module, exported);
  }
});

const project = await app.convert();
if (project) await app.generateOutputs(project);
process.exitCode = app.logger.hasErrors() || app.logger.hasWarnings() ? 1 : 0;
