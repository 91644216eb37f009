import { SourceError } from '../../domain/errors.ts';
import type { LogLine } from '../../domain/telemetry.ts';
import { count } from '../../domain/text.ts';
import { SECOND } from '../../domain/time.ts';
import type { LogStore, Selection } from './store.ts';

/** No page is asked for after this long, so that what has been read arrives within the source's deadline. */
const PATIENCE = 25 * SECOND;

/** Pages backwards through time, for all the queries of one read and within their common budget. */
export class Pager {
  readonly gaps: string[] = [];
  /** After one, nothing more is asked of a server that may be struggling. */
  failure: SourceError | undefined;
  readonly #store: LogStore;
  readonly #maxRequests: number;
  readonly #deadline = Date.now() + PATIENCE;
  #requests = 0;

  constructor(store: LogStore, maxRequests: number) {
    this.#store = store;
    this.#maxRequests = maxRequests;
  }

  /** `whole` when these are all the lines that there are. */
  async newest(selection: Selection, limit: number): Promise<{ lines: LogLine[]; whole: boolean }> {
    const lines: LogLine[] = [];
    let { to } = selection.range;
    let skipped = false;
    while (to >= selection.range.from) {
      const size = Math.min(this.#store.pageSize, limit - lines.length);
      const page = await this.#page({ ...selection, range: { ...selection.range, to } }, size);
      if (!page) return { lines, whole: false };
      if (page.length < size) return { lines: [...lines, ...page], whole: !skipped };
      if (lines.length + page.length >= limit) return { lines: [...lines, ...page], whole: false };

      // The oldest millisecond may go on in the next page, so it is left to that page whole.
      const oldest = Math.min(...page.map(({ time }) => time));
      const newer = page.filter(({ time }) => time > oldest);
      lines.push(...(newer.length > 0 ? newer : page));
      skipped ||= newer.length === 0;
      to = newer.length > 0 ? oldest : oldest - 1;
    }
    return { lines, whole: false };
  }

  async #page(selection: Selection, size: number): Promise<LogLine[] | undefined> {
    const { system } = this.#store;
    if (this.failure) return undefined;
    if (this.#requests >= this.#maxRequests) {
      return void this.gaps.push(
        `${system} was read in part: ${count(this.#requests, 'request')} were too few (maxRequests)`,
      );
    }
    if (Date.now() > this.#deadline) {
      return void this.gaps.push(`${system} was read in part: it took more than ${PATIENCE / SECOND} s`);
    }
    this.#requests++;
    try {
      const { lines, gaps } = await this.#store.newest(selection, size, this.#deadline);
      this.gaps.push(...gaps);
      return lines;
    } catch (error) {
      if (!(error instanceof SourceError)) throw error;
      this.failure ??= error;
      return void this.gaps.push(`some lines are missing: ${error.message}`);
    }
  }
}
