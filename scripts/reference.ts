// Makes docs/reference.md from the commands and the settings' schema. `npm run docs:reference` writes it.
import { writeFileSync } from 'node:fs';
import { Command } from 'commander';
import { z } from 'zod';
import { commands } from '../cli/commands/index.ts';
import { settingsJsonSchema } from '../config/load.ts';
import { VARIABLES } from '../config/schema.ts';
import { HttpSettings } from '../connectors/http/settings.ts';

/** The part of JSON Schema that the page is made from. */
interface Schema {
  description?: string;
  default?: unknown;
  const?: string;
  enum?: string[];
  properties?: Record<string, Schema>;
  required?: string[];
  items?: Schema;
  oneOf?: Schema[];
  anyOf?: Schema[];
}
type Key = [path: string, schema: Schema];

/** A longer default is left to the JSON Schema. */
const MAX_DEFAULT_LENGTH = 60;
const CLIENT_FLAGS = ['--url', '--data'];

const code = (text: string): string => `\`${text}\``;
const sentence = (text: string): string => `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;

function runnable(command: Command): Command[] {
  return command.commands.length === 0 ? [command] : command.commands.flatMap(runnable);
}

const fullName = (command: Command): string =>
  command.parent?.parent ? `${command.parent.name()} ${command.name()}` : command.name();
const isClient = (command: Command): boolean => command.options.some(({ long }) => long === '--url');

function commandLine(command: Command): string {
  const usage = command.registeredArguments.map((one) => {
    const name = one.argChoices?.join('|') ?? one.name();
    return one.required ? `<${name}>` : `[${name}]`;
  });
  const flags = command.options
    .map(({ long, flags }) => long ?? flags)
    .filter((flag) => !(isClient(command) && CLIENT_FLAGS.includes(flag)));
  const line = `- ${code([fullName(command), ...usage].join(' '))}: ${sentence(command.description())}`;
  return flags.length === 0 ? line : `${line} ${code(flags.join(' '))}`;
}

const keys = (schema: Schema): Key[] => Object.entries(schema.properties ?? {});
const variants = (schema: Schema): Schema[] => schema.items?.oneOf ?? schema.items?.anyOf ?? [];

/** Opens each section for which `isOpened` holds into its keys. */
function flatten(all: Key[], isOpened: (section: Schema) => boolean): Key[] {
  return all.flatMap(([path, schema]): Key[] =>
    schema.properties && isOpened(schema)
      ? flatten(keys(schema), isOpened).map(([key, inner]) => [`${path}.${key}`, inner])
      : [[path, schema]],
  );
}

function shownDefault({ default: value }: Schema): string | undefined {
  if (value === undefined) return undefined;
  const text = typeof value === 'string' ? value : JSON.stringify(value).replaceAll('"', '');
  return text === '[]' || text === '{}' || text.length > MAX_DEFAULT_LENGTH ? undefined : text;
}

function withDefault([path, schema]: Key): string {
  const value = shownDefault(schema);
  const choices = schema.enum?.join('|');
  return [code(path), choices && code(choices), value && `(${code(value)})`].filter(Boolean).join(' ');
}

function keyLine(key: Key): string {
  const [path, { description }] = key;
  const [variable] = Object.entries(VARIABLES).find(([, its]) => its.join('.') === path) ?? [];
  const head = variable ? `${withDefault(key)}, ${code(`$${variable}`)}` : withDefault(key);
  return description ? `- ${head}: ${description.replaceAll('*', '\\*')}` : `- ${head}`;
}

/** A list of connectors: the keys that all its types share, then the other keys of each type by name alone. */
function listSection([path, list]: Key, http: Schema): string {
  const types = variants(list);
  const shared = keys(types[0] ?? {}).filter(
    ([key]) => key !== 'type' && !http.properties?.[key] && types.every((type) => type.properties?.[key]),
  );
  const isOwn = ([key, schema]: Key): boolean => {
    const usual = http.properties?.[key];
    if (usual) return schema.default !== undefined && schema.default !== usual.default;
    return key !== 'type' && !shared.some(([other]) => other === key);
  };
  const lines = types.map((type) => {
    const own = flatten(keys(type).filter(isOwn), (section) => section.default !== undefined);
    const names = own.map((key) =>
      type.required?.includes(key[0]) ? `**${code(key[0])}**` : withDefault(key),
    );
    return `- Type ${code(type.properties?.type?.const ?? '')}: ${names.join(', ') || 'no keys of its own'}`;
  });
  return [`### ${code(path)}`, '', ...shared.map(keyLine), ...lines].join('\n');
}

export function renderReference(): string {
  const program = new Command('sitrep');
  for (const register of commands) register(program);
  const all = runnable(program);

  const http = z.toJSONSchema(HttpSettings, { io: 'input', unrepresentable: 'any' }) as Schema;
  // A section with a description of its own, such as `model.fallback`, is one line.
  const settings = flatten(keys(settingsJsonSchema as Schema), (section) => !section.description);
  const isList = ([, schema]: Key): boolean => variants(schema).some((one) => one.properties?.type);

  return `<!-- Generated by \`npm run docs:reference\`. -->

# Commands and settings

## Commands

\`sitrep <command> --help\` explains each flag. Bad input exits 2.

${all
  .filter((command) => !isClient(command))
  .map(commandLine)
  .join('\n')}

These call a running Sitrep: the one at \`--url\` or \`SITREP_URL\`, with \`SITREP_TOKEN\`, or else the \`sitrep dev\` of \`--data\`.

${all.filter(isClient).map(commandLine).join('\n')}

## Settings

These are the keys of [\`sitrep.yaml\`](configuration.md), with their choices, their defaults in brackets, and the variables that override them.
\`sitrep init --schema-only\` writes the full schema, from which editors explain the keys that are only named here.

${settings
  .filter((key) => !isList(key))
  .map(keyLine)
  .join('\n')}

## Connectors

Each entry of these lists has a \`type\`, whose required keys are bold. All that speak HTTP also take these:

${keys(http).map(keyLine).join('\n')}

${settings
  .filter(isList)
  .map((list) => listSection(list, http))
  .join('\n\n')}
`;
}

if (process.argv.includes('--write')) writeFileSync('docs/reference.md', renderReference());
