/** What a model may guess at: the words for it, and the check that would confirm it. */
export const MECHANISMS = {
  bad_release: ['a bug in a new release', 'compare the instances on the old and the new version'],
  missing_migration: [
    'a missing migration',
    "compare the database's schema with what the running version expects",
  ],
  bad_config: ['a wrong setting or flag', 'compare its configuration with the last that worked'],
  pool_exhausted: ['an exhausted pool', 'compare the connections or workers in use with their limit'],
  lock_contention: ['lock contention', 'list the blocked queries or threads, and what they wait for'],
  slow_query: ['a slow or repeated query', 'look at the slowest and the most frequent queries'],
  cache_misses: ['a cold or failing cache', 'compare its hit rate with normal'],
  leak: ['a leak', 'see whether memory or open handles have climbed since the last restart'],
  cpu_starved: ['CPU starvation', 'compare its CPU use with its limit, and look for throttling'],
  out_of_memory: ['too little memory', 'compare its memory use with its limit, and look for OOM kills'],
  disk: ['a full or slow disk', 'look at free space, inodes and I/O wait'],
  network: ['network loss or delay', 'time a request to it from one of its callers'],
  name_resolution: ['a failing name lookup', 'resolve its address from one of its callers'],
  credentials: ['an expired certificate or credential', 'look at the dates and last rotation of its secrets'],
  overload: ['overload', 'compare its requests with normal, by caller'],
  retry_storm: ['a retry storm', 'compare the calls that it gets with the requests that its callers serve'],
  rate_limited: ['a rate limit or quota', 'look for refused requests, and at the use of its quotas'],
  hidden_dependency: ['a failing dependency that is not monitored', 'try each thing that it calls'],
  bad_input: ['a request or message that it cannot handle', 'see whether the failures share one input'],
} as const satisfies Record<string, [what: string, check: string]>;

export type Mechanism = keyof typeof MECHANISMS;
