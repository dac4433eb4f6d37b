import { type Static, Type } from '@sinclair/typebox';
import {
  choice,
  closed,
  duration,
  either,
  flag,
  label,
  mapOf,
  optional,
  text,
} from '../../../manifest/schema-parts.ts';

const limit = (description: string) =>
  either(
    [
      choice(['unlimited']),
      closed({
        requests: either([Type.Number(), Type.String()], 'How many requests. Up to 2^63-1 in a quota.'),
        per: duration('In what time. A quota with 0 never refills.'),
      }),
    ],
    `${description}: {requests, per} or unlimited. Left out, it is not set.`,
  );

const count = (description: string) => Type.Integer({ minimum: 0, description });

const limits = {
  rateLimit: optional(limit('The rate limit')),
  quota: optional(limit('The quota')),
  throttle: optional(
    closed(
      {
        interval: either([Type.Number({ minimum: -1 }), Type.String()], 'The pause between tries.'),
        retries: Type.Integer({ minimum: -1, description: 'How often to try again. 0 and -1 mean off.' }),
      },
      'Queue requests that are over the rate limit, and try them again.',
    ),
  ),
  smoothing: optional(
    closed(
      {
        enabled: optional(flag('Default: true.')),
        threshold: count('The rate at which smoothing starts.'),
        trigger: Type.Number({ minimum: 0, description: 'The share of a step at which the allowance moves.' }),
        step: count('How far the allowance moves.'),
        delay: duration('The least time between moves.'),
      },
      'Raise the allowed rate in steps.',
    ),
  ),
};

const extra = (description: string) => optional(mapOf(Type.Unknown(), description));

const grant = closed({
  api: label("The API's name or id."),
  versions: optional(Type.Array(text(), { description: 'The versions allowed. Default: [Default].' })),
  allowedUrls: optional(
    Type.Array(
      closed({
        url: text("An RE2 pattern, matched as the target's pathMatching says."),
        methods: Type.Array(label(), { minItems: 1, description: 'Upper-case HTTP methods.' }),
      }),
      { description: 'The only requests allowed. Left out, the whole API is open.' },
    ),
  ),
  ...limits,
  extra: extra("Other fields of the entry, in Tyk's spelling: endpoints, restricted_types, max_query_depth and so on."),
});

const tokenPolicy = closed(
  {
    id: optional(
      label('The id that keys refer to. Default: metadata.name for a new policy. Changing it replaces the policy.'),
    ),
    state: optional(
      choice(['active', 'draft', 'deny'], 'deny stops every key that holds the policy. Default: active.'),
    ),
    ...limits,
    keyExpiresIn: optional(duration('The life of keys made from now on. Default: unlimited.')),
    hmac: optional(flag('Lets its keys use APIs that take HMAC signatures. It requires nothing of them.')),
    partitions: optional(
      Type.Array(choice(['acl', 'quota', 'rateLimit', 'complexity', 'perApi']), {
        description: 'The only parts that the policy sets. perApi stands alone. Default: all.',
      }),
    ),
    tags: optional(Type.Array(text(), { description: 'Copied onto every key.' })),
    meta: extra('Copied onto every key.'),
    access: optional(Type.Array(grant, { description: 'The APIs that the policy grants.' })),
    extra: extra("Other fields, in Tyk's spelling, sent as they are. One that is taken out is reset."),
  },
  'What a Tyk token may do.',
);

const settings = {
  pathMatching: optional(
    choice(
      ['anywhere', 'prefix', 'exact'],
      'Where the Gateways match URL rules: prefix with enable_path_prefix_matching, exact with suffix matching too. Default: anywhere.',
    ),
  ),
  version: optional(
    Type.String({
      pattern: '^v?\\d+\\.\\d+(\\.\\d+)?$',
      description: 'The release of the oldest Gateway, in quotes, such as "5.8.1".',
    }),
  ),
};

const gatewaySettings = closed({
  ...settings,
  orgId: optional(label("The organisation that the policies belong to. Default: their APIs'.")),
});

export type TokenPolicySpec = Static<typeof tokenPolicy>;
export type GrantSpec = Static<typeof grant>;
export type TykSettings = Static<typeof gatewaySettings>;

export const kinds = { TokenPolicy: tokenPolicy };
export const targetTypes = { 'tyk-dashboard': closed(settings), 'tyk-gateway': gatewaySettings };
