import type { Command } from 'commander';
import type { GroupedLines } from '../../analysis/logs/line-grouper.ts';
import { inWords } from '../../analysis/logs/reading/explain.ts';
import type { OwnFormat } from '../../analysis/logs/reading/line.ts';
import { count, oneLine } from '../../domain/text.ts';

interface Options {
  json?: boolean;
  assign?: boolean;
  explain?: boolean;
  config?: string;
}

export function registerPatterns(program: Command): void {
  program
    .command('patterns')
    .description("group a log file's lines into patterns, commonest first")
    .argument('<file>', 'plain, logfmt or JSON lines, gzipped or not; - for standard input')
    .option('--json', 'print JSON')
    .option('--assign', 'print JSON that also has "lines", the pattern id of each line')
    .option('--explain', 'show how a line of each pattern was read')
    .option(
      '--config <file>',
      'use the `fields` and `pattern` of the first source of type files that has any',
    )
    .action(async (file: string, { json = false, assign = false, explain = false, config }: Options) => {
      const { LineGrouper } = await import('../../analysis/logs/line-grouper.ts');
      const { decode } = await import('../../connectors/files/encoding.ts');
      const { readLineBlocks } = await import('../../connectors/files/lines.ts');
      const grouper = new LineGrouper({
        assign,
        explain,
        own: config === undefined ? {} : await ownFormatIn(config),
      });
      for await (const block of readLineBlocks(file)) {
        grouper.add(block, (start, end) => decode(block.subarray(start, end)));
      }
      const grouped = grouper.finish();
      console.log(json || assign ? JSON.stringify(grouped) : table(grouped));
    });
}

async function ownFormatIn(path: string): Promise<OwnFormat> {
  const { loadConfig } = await import('../../config/load.ts');
  const { FormatSettings, ownFormat } = await import('../../connectors/files/own-format.ts');
  const { sources } = await loadConfig(path);
  const formats = sources
    .filter(({ type }) => type === 'files')
    .map((source) => ownFormat(FormatSettings.parse(source)));
  return formats.find(({ fields, pattern }) => fields ?? pattern) ?? {};
}

function table({ lineCount, patterns }: GroupedLines): string {
  const width = patterns[0]?.count.toLocaleString('en-US').length ?? 0;
  const rows = patterns.flatMap(({ count: lines, template, sample, read }) => [
    `${lines.toLocaleString('en-US').padStart(width)}  ${oneLine(template)}`,
    ...(read ? [`line: ${sample}`, `read: ${inWords(read)}`] : []).map(
      (text) => `${' '.repeat(width + 4)}${oneLine(text)}`,
    ),
  ]);
  return [`${count(lineCount, 'line')} in ${count(patterns.length, 'pattern')}`, ...rows].join('\n');
}
