import { type Static, type TSchema, Type } from '@sinclair/typebox';
import { choice, closed, either, flag, label, mapOf, oneOrMore, optional } from '../manifest/schema-parts.ts';

function rules<Values extends TSchema>(values: (description: string) => Values) {
  const rule = closed({
    allow: optional(values('The values that this rule allows.')),
    deny: optional(values('The values that this rule denies.')),
  });
  return optional(Type.Array(rule, { description: 'Each rule has `allow` or `deny`. The last match wins.' }));
}

function patterns(description: string) {
  return oneOrMore(label(), `${description} Lower case; \`*\` is any run of characters and \`?\` is one.`);
}

// Integers are admitted beside text so that an editor accepts an unquoted 187.
function ids(description: string) {
  const list = Type.Array(either([Type.Integer(), label()]), { minItems: 1 });
  return either([Type.Integer(), label(), list], `${description} Ids, ranges such as \`1-300\`, or \`"*"\` for all.`);
}

function toggle(name: string, services: string) {
  const fields = {
    default: optional(flag('Filled in when a request leaves the parameter out. Either state stays allowed.')),
    value: optional(flag('The only state allowed. It is also filled in.')),
  };
  return optional(closed(fields, `Governs \`${name}\` on ${services}.`));
}

const serviceParameter = closed({ rules: rules(patterns) }, 'Which services may be called.');

const idParameter = closed(
  {
    default: optional(either([Type.Integer(), label()], 'The place to fill in when a required one is left out.')),
    rules: rules(ids),
  },
  'Places by number. A place must pass `location-urlid` too.',
);

const urlidParameter = closed(
  {
    default: optional(label('The place to fill in when a required one is left out.')),
    rules: rules(patterns),
  },
  'Places by text id, such as `norway/oslo`. A place must pass `location-id` too.',
);

const parameters = closed(
  {
    service: optional(serviceParameter),
    'location-id': optional(idParameter),
    'location-urlid': optional(urlidParameter),
    'param-geo': toggle('geo', 'dialcode, places and timeservice'),
    'param-locinfo': toggle('locinfo', 'dialcode'),
    'param-sun': toggle('sun', 'timeservice'),
    'param-time': toggle('time', 'dialcode and timeservice'),
    'param-timechanges': toggle('timechanges', 'timeservice'),
    'param-tz': toggle('tz', 'converttime, dialcode and timeservice'),
  },
  'The policy parameters, under the names that timeanddate.com gives them.',
);

export const parameterPolicySpec = closed(
  {
    default: choice(['allow', 'deny'], 'What happens to a value that no rule matches.'),
    parameters: optional(parameters),
    locations: optional(mapOf(label(), 'Pairs the number of a place with its text id, as in `187: norway/oslo`.')),
  },
  'Which timeanddate.com requests the decision route admits.',
);

export type ParameterPolicySpec = Static<typeof parameterPolicySpec>;
