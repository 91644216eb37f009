import { basename } from 'node:path';
import { InputError } from '../../domain/errors.ts';
import { clip, count } from '../../domain/text.ts';
import type { FileClock } from '../files/clock.ts';
import { isTimeColumn } from './columns.ts';
import { type DecimalMark, detectDecimalMark, parseNumber } from './numbers.ts';
import {
  type Column,
  type Hints,
  MAX_CELLS,
  MAX_QUOTED,
  MAX_SERIES,
  type MetricsTable,
  toTable,
} from './samples.ts';
import { nameSeries, type WrittenName } from './series-names.ts';
import { badLine, readTable, type Row } from './table.ts';
import { unreadableTime } from './times.ts';
import { CellReader, withoutUnit } from './units.ts';

const MAX_ROWS = 250_000;
const VALUE_COLUMN = /^_?value(?: #\w+)?$/i;
const NAME_COLUMN = /^(?:series|metric|(?:__)?name(?:__)?|metric[ _]?name|_?field)$/i;

interface Header {
  width: number;
  timeIndex: number;
  /** Where series are rows: the columns that say which series a row is of. */
  labels: Place[];
  values: Place[];
  ignored: string[];
}

interface Place {
  index: number;
  name: string;
}

/** The rows that have the same labels. Where series are columns, that is all of them. */
interface Block {
  names: WrittenName[];
  readers: CellReader[];
  samples: Map<number, Float64Array>;
}

/** Reads `metrics.csv`: a time column, and either a column for each series or columns that name a row's series. */
export async function readMetricsTable(path: string, hints: Hints, clock: FileClock): Promise<MetricsTable> {
  const isHeader = (cells: string[]): boolean =>
    cells.some(isTimeColumn) && layOut(cells, hints).values.length > 0;
  const mark = await findDecimalMark(readTable(path, isHeader), hints);
  const blocks = new Map<string, Block>();
  const times = new Set<number>();
  const shortLines: number[] = [];
  const clashingLines: number[] = [];
  let header: Header | undefined;
  let rows = 0;

  for await (const row of readTable(path, isHeader)) {
    const { line, cells } = row;
    if (!header) {
      header = readHeader(path, row, hints);
      continue;
    }
    const key = header.labels.map(({ index }) => cells[index]?.trim()).join('\n');
    const block = blocks.get(key) ?? newBlock(header, cells, mark, hints);
    blocks.set(key, block);
    if (++rows > MAX_ROWS || rows * header.values.length > MAX_CELLS)
      throw badLine(path, line, `past the limit of ${count(MAX_ROWS, 'row')} or ${count(MAX_CELLS, 'cell')}`);
    if (blocks.size * header.values.length > MAX_SERIES)
      throw badLine(path, line, `past the limit of ${count(MAX_SERIES, 'series', 'series')}`);
    if (cells.slice(header.width).some((cell) => cell.trim() !== ''))
      throw badLine(path, line, `${count(cells.length, 'cell')}, but the header has ${header.width}`);
    if (cells.length < header.width) shortLines.push(line);

    const timeCell = cells[header.timeIndex] ?? '';
    // A spreadsheet may have grouped the digits of Unix seconds.
    const time = clock.read(timeCell) ?? clock.read(parseNumber(timeCell, mark) ?? NaN);
    if (time === null) throw badLine(path, line, unreadableTime(timeCell));
    times.add(time);
    const values = readValues(path, row, header, block);
    const earlier = block.samples.get(time);
    if (!earlier) block.samples.set(time, values);
    else if (mergeInto(earlier, values)) clashingLines.push(line);
  }

  if (!header) {
    throw new InputError(
      `${path}: found no header; expected "time" and then columns named <service>/<metric>, or by their labels`,
    );
  }
  if (clashingLines.length > rows / 2) {
    const problem = 'most rows repeat an earlier time; a spreadsheet may have rounded them';
    throw badLine(path, clashingLines[0] ?? 0, problem);
  }
  if (blocks.size === 0 && header.labels.length === 0) blocks.set('', newBlock(header, [], mark, hints));
  const none = new Map<number, never>();
  const ignored = header.ignored.map((text): Column => ({ text, rows: none, place: 0 }));
  const table = toTable(path, times, [...[...blocks.values()].flatMap(columnsIn), ...ignored], hints);
  const oddities = [
    ...oddLines(shortLines, 'fewer cells than the header; the rest count as empty'),
    ...oddLines(clashingLines, 'a time that came before, with other values; the later ones count'),
  ];
  return {
    ...table,
    gaps: [...oddities.map((oddity) => `${basename(path, '.gz')}, ${oddity}`), ...table.gaps],
  };
}

/** One cell such as "0,25" settles what "1,234" means in all the others. It is usually in the first row. */
async function findDecimalMark(rows: AsyncIterable<Row>, hints: Hints): Promise<DecimalMark | null> {
  let values: Place[] | undefined;
  for await (const { cells } of rows) {
    for (const { index } of values ?? []) {
      const cell = cells[index] ?? '';
      const mark = /[.,]/.test(cell) && detectDecimalMark(withoutUnit(cell));
      if (mark) return mark;
    }
    values ??= layOut(cells, hints).values;
  }
  return null;
}

function readHeader(path: string, { line, cells }: Row, hints: Hints): Header {
  if (cells.length > MAX_SERIES)
    throw badLine(path, line, `past the limit of ${count(MAX_SERIES, 'column')}`);
  const seen = new Set<string>();
  for (const name of cells.map((cell) => cell.trim()).filter(Boolean)) {
    if (seen.has(name)) throw badLine(path, line, `the column "${clip(name, MAX_QUOTED)}" is there twice`);
    seen.add(name);
  }
  return layOut(cells, hints);
}

function layOut(cells: string[], { notes, services }: Hints): Header {
  const names = cells.slice(0, MAX_SERIES).map((cell) => cell.trim());
  const timeIndex = names.findIndex(isTimeColumn);
  const frame = { width: names.findLastIndex(Boolean) + 1, timeIndex };
  const places = names.flatMap((name, index) => (name && index !== timeIndex ? { index, name } : []));

  const noted = new Set(notes.flatMap(({ column, service, metric }) => (service && metric ? column : [])));
  const found = nameSeries(
    places.map(({ name }) => ({ text: name })),
    services,
  );
  const isSeries = places.map(({ name }, at) => found[at] !== null || noted.has(name));
  if (isSeries.includes(true)) {
    const ignored = places.flatMap(({ name }, at) => (isSeries[at] ? [] : name));
    return { ...frame, labels: [], values: places.filter((_, at) => isSeries[at]), ignored };
  }

  // Beside a column called Value all others are labels. Otherwise those are that could name a service.
  const hasValue = places.some(({ name }) => VALUE_COLUMN.test(name));
  const byLabel = nameSeries(places.map(({ name }) => ({ text: '', labels: { [name]: 'a' } })));
  const isLabel = places.map(({ name }, at) => (hasValue ? !VALUE_COLUMN.test(name) : byLabel[at] !== null));
  const labels = places.filter((_, at) => isLabel[at]);
  return {
    ...frame,
    labels,
    values: labels.length > 0 ? places.filter((_, at) => !isLabel[at]) : [],
    ignored: [],
  };
}

function newBlock(header: Header, cells: string[], mark: DecimalMark | null, { notes }: Hints): Block {
  const pairs = header.labels.map(({ index, name }) => [name, cells[index]?.trim() ?? ''] as const);
  const title = pairs.find(([name]) => NAME_COLUMN.test(name));
  const labels = Object.fromEntries(pairs.filter((pair) => pair !== title));
  const names = header.values.map(({ name }): WrittenName => {
    const column = header.values.length > 1 && title ? { column: name } : undefined;
    return { text: title?.[1] ?? name, labels: { ...labels, ...column } };
  });
  const units = new Map(notes.map(({ column, unit }) => [column, unit]));
  const readers = names.map(({ text }) => new CellReader(mark, text, units.get(text)));
  return { names, readers, samples: new Map() };
}

function readValues(path: string, { line, cells }: Row, header: Header, { readers }: Block): Float64Array {
  const values = new Float64Array(header.values.length);
  header.values.forEach(({ index, name }, column) => {
    const cell = cells[index] ?? '';
    const value = readers[column]?.read(cell) ?? null;
    if (value === null) {
      const where = `"${clip(cell, MAX_QUOTED)}" under ${clip(name, MAX_QUOTED)}`;
      const advice = 'write it like 1234.5, or give every cell a unit of one kind';
      throw badLine(path, line, `${where} is not a number, or is ambiguous; ${advice}`);
    }
    values[column] = value;
  });
  return values;
}

/** Returns whether a value was overwritten with another. */
function mergeInto(earlier: Float64Array, later: Float64Array): boolean {
  let clashed = false;
  later.forEach((value, column) => {
    if (Number.isNaN(value)) return;
    clashed ||= !Number.isNaN(earlier[column]) && earlier[column] !== value;
    earlier[column] = value;
  });
  return clashed;
}

function oddLines(lines: number[], problem: string): string[] {
  if (lines.length === 0) return [];
  return [`line ${lines[0]}${lines.length > 1 ? ` and ${lines.length - 1} more` : ''}: ${problem}`];
}

function columnsIn({ names, readers, samples }: Block): Column[] {
  return names.map((name, column) => ({
    ...name,
    unit: readers[column]?.unit,
    rows: samples,
    place: column,
  }));
}
