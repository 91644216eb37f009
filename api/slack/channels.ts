import { z } from 'zod';
import type { Config } from '../../config/load.ts';
import { destinationName } from '../../connectors/notes/registry.ts';
import { AS_WRITTEN, MAX_SECTION, plain, section } from '../../connectors/notes/slack/markup.ts';
import type { Spot } from '../../connectors/notes/slack/payloads.ts';
import type { SlackSettings } from '../../connectors/notes/slack/settings.ts';
import { WebApi } from '../../connectors/notes/slack/web-api.ts';

/** One Slack destination, as the API sees it. */
export interface Channel {
  name: string;
  settings: SlackSettings;
  /** Says something that only this person sees. */
  tell(spot: Spot, text: string): Promise<void>;
}

export function openChannels({ notes, baseDir }: Config): Channel[] {
  return notes
    .filter((settings): settings is typeof settings & SlackSettings => settings.type === 'slack')
    .map((settings) => {
      const name = destinationName(settings);
      const api = new WebApi(settings, settings.botToken, { name, baseDir });
      return {
        name,
        settings,
        async tell({ user, channel, thread }, text) {
          const message = { text: plain(text), blocks: [section([[text]], MAX_SECTION)], ...AS_WRITTEN };
          const signal = AbortSignal.timeout(settings.timeout);
          await api.write(
            'chat.postEphemeral',
            { channel, user, thread_ts: thread, ...message },
            z.unknown(),
            signal,
          );
        },
      };
    });
}
