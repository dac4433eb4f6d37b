// What timeanddate.com documents about its services, as far as policies are concerned.

export const TOGGLES = ['geo', 'locinfo', 'sun', 'time', 'timechanges', 'tz'] as const;

/** A boolean request parameter. The policy parameter `param-NAME` governs it. */
export type Toggle = (typeof TOGGLES)[number];

export interface Service {
  toggles: readonly Toggle[];
  /** The request parameters that name places. `query` is a free-text search. */
  places: readonly string[];
  /** The parameter that a default location fills, unless one of `unless` is given. */
  fills?: { name: string; unless: readonly string[] };
  /** With no place named, it answers with a list of places. */
  lists?: boolean;
}

/** The services that a policy governs beyond their name. */
export const GOVERNED_SERVICES: ReadonlyMap<string, Service> = new Map<string, Service>([
  ['converttime', { toggles: ['tz'], places: ['fromid', 'toid'], fills: { name: 'fromid', unless: ['fromid'] } }],
  [
    'dialcode',
    {
      toggles: ['geo', 'locinfo', 'time', 'tz'],
      places: ['fromid', 'toid'],
      fills: { name: 'toid', unless: ['toid'] },
    },
  ],
  ['dstlist', { toggles: [], places: [], lists: true }],
  ['places', { toggles: ['geo'], places: ['placeid', 'query'], lists: true }],
  [
    'timeservice',
    {
      toggles: ['geo', 'sun', 'time', 'timechanges', 'tz'],
      places: ['placeid', 'query'],
      fills: { name: 'placeid', unless: ['placeid', 'query'] },
    },
  ],
]);

export const KNOWN_SERVICES: readonly string[] = [
  ...GOVERNED_SERVICES.keys(),
  ...'account astrodata astronomy businessdate businessduration holidays onthisday tides'.split(' '),
].sort();

export function servicesWith(toggle: Toggle): string[] {
  return [...GOVERNED_SERVICES].filter(([, service]) => service.toggles.includes(toggle)).map(([name]) => name);
}
