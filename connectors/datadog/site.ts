import { HttpClient } from '../http/client.ts';
import { type Parameters, pageBelow } from '../http/url.ts';
import type { SourcePlace } from '../source.ts';
import type { DatadogSettings } from './settings.ts';

export function datadogClient(settings: DatadogSettings, place: SourcePlace): HttpClient {
  const headers = {
    ...settings.headers,
    'DD-API-KEY': settings.apiKey,
    'DD-APPLICATION-KEY': settings.appKey,
  };
  return new HttpClient('Datadog', { ...settings, headers }, place);
}

/** api.datadoghq.eu has its pages on app.datadoghq.eu, and api.us5.datadoghq.com on us5.datadoghq.com. */
export function appLink(
  { url, publicUrl }: DatadogSettings,
  path: string[],
  query: Parameters,
): string | null {
  const site = /^api\.(.+)$/.exec(new URL(url).hostname)?.[1];
  const app = publicUrl ?? (site && `https://${site.split('.').length > 2 ? site : `app.${site}`}`);
  return app ? pageBelow(app, path, query) : null;
}
