import { setTimeout as sleep } from 'node:timers/promises';
import { Click, Mention, type Spot } from '../../connectors/notes/slack/payloads.ts';
import { InputError, errorMessage } from '../../domain/errors.ts';
import { SECOND } from '../../domain/time.ts';
import type { ApiParts } from '../app.ts';
import type { Channel } from './channels.ts';
import { respondToClick, respondToMention } from './respond.ts';

/** Slack wants its answer within three seconds, the way there and back included. */
const ANSWER_WITHIN_MS = 2 * SECOND;

/** Takes what Slack sends, whichever way it came. */
export class Inbox {
  readonly #parts: ApiParts;
  readonly #underWay = new Set<Promise<void>>();

  constructor(parts: ApiParts) {
    this.#parts = parts;
  }

  /**
   * `channels` are those whose credential the payload came with. Resolves once it is stored, or else in time to
   * answer Slack. The person always hears how it ended.
   */
  async take(payload: unknown, channels: Channel[]): Promise<void> {
    const click = Click.safeParse(payload).data;
    const clicked = channels.find(({ name }) => name === click?.choice.destination);
    if (click && clicked)
      return this.#handle(respondToClick(click, clicked, this.#parts), clicked, click.spot);

    const mention = Mention.safeParse(payload).data;
    const [anyChannel] = channels;
    if (mention && anyChannel) {
      return this.#handle(respondToMention(mention, channels, this.#parts), anyChannel, mention.spot);
    }
  }

  async drain(): Promise<void> {
    await Promise.all(this.#underWay);
  }

  async #handle(work: Promise<string | null>, channel: Channel, spot: Spot): Promise<void> {
    const { log } = this.#parts;
    const outcome = work.catch((error: unknown) => {
      if (error instanceof InputError) return `That did not count. ${error.message}.`;
      log.error({ why: errorMessage(error) }, 'a click or mention from Slack could not be handled');
      return 'Sitrep could not record that just now. Please try again.';
    });
    const told = outcome
      .then((text) => (text === null ? undefined : channel.tell(spot, text)))
      .catch((error: unknown) =>
        log.warn({ why: errorMessage(error) }, 'a person in Slack could not be answered'),
      )
      .finally(() => this.#underWay.delete(told));
    this.#underWay.add(told);
    await Promise.race([outcome, sleep(ANSWER_WITHIN_MS, undefined, { ref: false })]);
  }
}
