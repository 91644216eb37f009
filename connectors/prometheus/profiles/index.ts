import { Profile } from '../profile.ts';
import { EXPORTERS } from './exporters.ts';
import { LIBRARIES } from './libraries.ts';
import { PROXIES } from './proxies.ts';
import { RUNTIMES } from './runtimes.ts';

let builtIn: [string, Profile][] | undefined;

/** An entity gets each metric from the first profile that has it: the nearest to its own code. */
export function profilesFor(settings: {
  presets: boolean;
  profiles: Record<string, Profile>;
}): Map<string, Profile> {
  builtIn ??= Object.entries({ ...EXPORTERS, ...LIBRARIES, ...PROXIES, ...RUNTIMES }).map(
    ([name, profile]) => [name, Profile.parse(profile)],
  );
  const kept = settings.presets ? builtIn.filter(([name]) => !Object.hasOwn(settings.profiles, name)) : [];
  return new Map([...Object.entries(settings.profiles), ...kept]);
}
