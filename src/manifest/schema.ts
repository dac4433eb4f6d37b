import { type Static, type TObject, Type } from '@sinclair/typebox';
import { choice, closed, duration, either, flag, label, mapOf, oneOrMore, optional, text } from './schema-parts.ts';

// The schemas that belong to no vendor.

export const metadata = closed(
  {
    name: label('The identity of the manifest, together with its kind.'),
    renamedFrom: optional(label('The former name. The object at the vendor and its id are kept.')),
    keep: optional(flag('Never delete the object at the vendor.')),
    vendorId: optional(label('Picks one of several objects with equal names, by its id or the start of it.')),
    adopt: optional(flag('May overwrite an existing object that cannot be read first.')),
  },
  'Who the manifest is.',
);
export type Metadata = Static<typeof metadata>;

export const timeZone = text('A zone such as Europe/Istanbul, or an offset such as "+03:00". Default: the target\'s.');

export function hours(description: string) {
  return either([Type.String(), Type.Array(Type.String())], description);
}

export const weekly = mapOf(
  hours('A range such as 09:00-18:00, a list of ranges, all-day or closed.'),
  'Hours by day: mon, monday, mon-fri, "sat,sun" or daily. A day not named is closed.',
);
export type WeeklySpec = Static<typeof weekly>;

export const holidays = Type.Array(
  closed({
    name: optional(label('What the holiday is called.')),
    description: optional(text('A note.')),
    date: optional(text('A single day, such as 2027-12-25.')),
    from: optional(text('The first of several days.')),
    to: optional(text('The last of several days, included.')),
    repeat: optional(flag('Every year, on the same dates.')),
    ics: optional(label('An iCalendar file in the policy directory, in place of all other fields.')),
  }),
  { description: 'Each is {name, date}, {name, from, to} or {ics: FILE}.' },
);
export type HolidaysSpec = Static<typeof holidays>;

export const holidayHours = hours('The hours that stand in for all others on a holiday. Default: closed.');

export const calendarSpec = closed(
  {
    timeZone: optional(timeZone),
    weekly: optional(weekly),
    holidays: optional(holidays),
    holidayHours: optional(holidayHours),
  },
  'Opening hours and holidays, for other manifests to follow.',
);
export type CalendarSpec = Static<typeof calendarSpec>;

export const accessTestSpec = closed(
  {
    cases: Type.Array(
      closed({
        name: optional(label('What the case shows.')),
        policy: label('The manifest to ask, as KIND/NAME.'),
        target: optional(label("Ask with this target's overrides. Default: every target of the manifest.")),
        at: optional(label("A time. With no offset it is read in the policy's zone. Default: now.")),
        door: optional(label('The door, for a DoorPolicy.')),
        api: optional(label('The API, for a TokenPolicy.')),
        request: optional(text('A request such as "GET /orders".')),
        expect: choice(['allow', 'deny', 'unknown'], 'The decision that must come out.'),
      }),
      { minItems: 1, description: 'The questions and their expected answers.' },
    ),
  },
  'Promises about access. A broken one stops apply and the daemon.',
);
export type AccessTestSpec = Static<typeof accessTestSpec>;

const names = (description: string) => optional(oneOrMore(label(), description));

export const accessRuleSpec = closed(
  {
    target: oneOrMore(label(), 'A target of gatehouse.yaml, or a list of them.'),
    door: names('The doors that it is about. A rule has one of door, api and proxy.'),
    api: names('The Tyk APIs that it is about.'),
    proxy: names('The Apinizer proxies that it is about.'),
    never: names(
      'User groups, token policies or "anyone", who must never get in. A rule has one of never, only and always.',
    ),
    only: optional(either([label(), Type.Array(label())], 'Nobody but these may get in. An empty list means nobody.')),
    always: names('These must never be locked out.'),
    outside: optional(label('A Calendar. The rule applies only outside its hours.')),
    during: optional(label('A Calendar. The rule applies only during its hours.')),
  },
  'Who must never get in, or always, by whichever policy. A change that would break it is held.',
);
export type AccessRuleSpec = Static<typeof accessRuleSpec>;

/** The spec of a kind that goes to targets: its own fields, and the three that all such kinds share. */
export function targeted(fields: TObject) {
  const displayName = optional(label('The name at the vendor. Default: metadata.name.'));
  const overridable = Type.Partial(closed({ displayName, ...fields.properties }));
  return closed(
    {
      target: oneOrMore(label(), 'A target of gatehouse.yaml, or a list of them.'),
      displayName,
      ...fields.properties,
      overrides: optional(mapOf(overridable, "By target: fields that replace the spec's own.")),
    },
    fields.description,
  );
}

const referenceFields = {
  env: optional(label('The name of an environment variable.')),
  file: optional(label('A file, relative to gatehouse.yaml. It is read again for every run.')),
};
const reference = closed(referenceFields, 'Write {env: VARIABLE} or {file: PATH}, never the secret itself.');
export type Reference = Static<typeof reference>;

const gates = {
  soak: optional(duration('How long a revision must stand here before the next stage gets it.')),
  verify: optional(
    oneOrMore(
      closed({
        url: label('The address to GET, with no token.'),
        status: optional(
          Type.Integer({ minimum: 100, maximum: 599, description: 'The status expected. Default: 200.' }),
        ),
      }),
      'Probes that must pass before the next stage gets a revision.',
    ),
  ),
};

export const targetSettings = closed({
  type: text('The kind of server.'),
  url: either([label(), closed(referenceFields)], "Scheme, host, port and any prefix, without the vendor's API path."),
  token: reference,
  tls: optional(
    closed(
      {
        caFile: optional(label('Trust the certificates in this PEM file.')),
        fingerprint: optional(label('Trust only the certificate with this SHA-256 fingerprint.')),
        insecure: optional(flag('Trust any certificate.')),
      },
      "How to check the server's certificate. Default: the system's authorities.",
    ),
  ),
  concurrency: optional(
    Type.Integer({ minimum: 1, maximum: 256, description: 'Requests at once. Default: 16; UniFi 4.' }),
  ),
  requestsPerSecond: optional(Type.Number({ exclusiveMinimum: 0, description: 'A cap on requests. Default: none.' })),
  timeout: optional(duration('The longest wait for one reply. Default: 30s.')),
  timeZone: optional(text("The zone for hours that name none. On UniFi, the console's zone.")),
  readHolders: optional(flag('Plans and rules also read people, keys and credentials. Default: false.')),
  after: optional(oneOrMore(label(), 'Wait until this other target has the same revision, verified and soaked.')),
  ...gates,
  onFailure: optional(choice(['halt', 'revert'], 'What to do when a new revision fails here. Default: halt.')),
  changeWindow: optional(label('A Calendar. Outside its hours new revisions wait.')),
});

/** Settings of the vendors whose edits go to a draft, which is then deployed. */
export const draftSettings = closed({
  environments: optional(
    Type.Array(either([label(), closed({ name: label('The environment.'), ...gates })]), {
      description: 'Where to deploy, in order. Each is a name or {name, soak, verify}.',
    }),
  ),
  foreignEdits: optional(
    choice(['hold', 'ship'], "Whether a deploy may ship other people's undeployed edits. Default: hold."),
  ),
});
export type TargetSettings = Static<typeof targetSettings> & Static<typeof draftSettings>;

export const configFields = closed({
  version: Type.Integer({ const: 1, description: 'The format of this file: 1.' }),
  secrets: optional(mapOf(reference, 'The only secrets that a manifest can name.')),
  ignore: optional(oneOrMore(label(), 'Globs of YAML files that are not manifests.')),
  safety: optional(
    closed(
      {
        maxDeletes: optional(
          Type.Integer({ minimum: 0, description: 'The most deletes on a target in one run. Default: 10.' }),
        ),
        maxDeletePercent: optional(
          Type.Number({
            minimum: 0,
            maximum: 100,
            description: 'The most deletes as a share of what is owned. Default: 30.',
          }),
        ),
      },
      'The mass-delete guard.',
    ),
  ),
});
export type ConfigFile = Static<typeof configFields> & { targets?: Record<string, TargetSettings> };
