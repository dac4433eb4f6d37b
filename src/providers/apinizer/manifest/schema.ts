import { type Static, type TObject, type TSchema, Type } from '@sinclair/typebox';
import { draftSettings, hours, timeZone, weekly } from '../../../manifest/schema.ts';
import { choice, closed, either, flag, label, oneOrMore, optional, text } from '../../../manifest/schema-parts.ts';

const secret = closed({ secret: label('A name under "secrets" in gatehouse.yaml.') });
const textOrSecret = (description?: string) => either([Type.String(), secret], description);
const amount = (description: string) => Type.Integer({ minimum: 1, description });

const variable = Type.Object(
  {
    name: optional(text()),
    type: choice(['HEADER', 'PARAMETER', 'BODY', 'CONTEXT_VALUES', 'CUSTOM'], 'Where the value comes from.'),
    headerName: optional(text()),
    paramType: optional(choice(['QUERY', 'PATH', 'FORM'])),
    paramName: optional(text()),
    paramPath: optional(text()),
    messageContentType: optional(choice(['XML', 'JSON', 'ALL_BODY'])),
    xpathValue: optional(text()),
    jsonPathValue: optional(text()),
    contextValue: optional(text()),
  },
  { description: 'An Apinizer variable.' },
);

const CASE_FAMILIES = [
  'EQ',
  'NE',
  'STARTS_WITH',
  'NOT_STARTS_WITH',
  'ENDS_WITH',
  'NOT_ENDS_WITH',
  'CONTAINS',
  'NOT_CONTAINS',
  'IN',
  'NOT_IN',
];
const OPERATORS = [
  ...CASE_FAMILIES.flatMap((operator) => [operator, `${operator}_IGNORE_CASE`]),
  ...['LT', 'LE', 'GT', 'GE', 'IS_EMPTY', 'IS_NOT_EMPTY', 'IS_EXISTS', 'IS_NOT_EXISTS', 'EXISTS_AND_EMPTY'],
];

/** Spelled out level by level, because the reader follows no references. Deeper rules pass unchecked. */
function conditionRules(levels: number): TSchema {
  if (levels === 0) return Type.Array(Type.Unknown());
  const rule = closed({
    conditionCriteria: choice(['VALUE', 'NOT', 'AND', 'OR']),
    conditionRuleList: optional(conditionRules(levels - 1)),
    firstVariable: optional(variable),
    variableDataType: optional(choice(['STRING', 'NUMERIC', 'DATE'])),
    dateFormat: optional(text()),
    valueComparisonOperator: optional(choice(OPERATORS)),
    secondValueSource: optional(choice(['VALUE', 'VARIABLE'])),
    secondValue: optional(textOrSecret()),
    secondVariable: optional(variable),
  });
  return Type.Array(rule);
}

const condition = closed(
  { conditionRuleList: conditionRules(3) },
  "Apinizer's policyCondition: the policy runs only when it holds.",
);

const commonFields = {
  type: label('The policy type, such as policy-white-ip.'),
  description: optional(text('A note. Gatehouse adds its mark at the end.')),
  active: optional(flag('Default: true.')),
  policyCondition: optional(condition),
};

const INTERVALS = ['ONE_SECOND', 'ONE_MINUTE', 'ONE_HOUR', 'ONE_DAY', 'ONE_WEEK', 'ONE_MONTH'];

const counterFields = {
  messageCountForInterval: amount('How many requests.'),
  intervalPeriodLength: optional(amount('How many intervals make a window. Default: 1.')),
  intervalWindowType: optional(choice(['FIXED', 'SLIDING'])),
  cacheConnectionTimeoutInSeconds: optional(Type.Integer({ minimum: 0 })),
  cacheErrorHandlingType: optional(choice(['FAIL', 'CONTINUE', 'ALLOW'])),
  showRateLimitStatisticsInResponseHeader: optional(flag()),
  detailList: optional(
    Type.Array(
      closed({
        targetValue: textOrSecret('The identity that gets its own limit.'),
        regexExpression: optional(flag()),
        messageCountForInterval: amount('How many requests.'),
        intervalPeriodLength: optional(amount('Default: 1.')),
        quotaInterval: choice(INTERVALS, 'The interval. It has this name in throttling too.'),
      }),
    ),
  ),
};

const ipFields = { targetVariableForIP: optional(variable) };
const ipList = Type.Array(text(), { description: 'Addresses and CIDR blocks.' });

const CHECKED_TYPES: Record<string, Record<string, TSchema>> = {
  'policy-api-based-throttling': {
    targetVariableForIdentity: variable,
    throttlingInterval: choice(INTERVALS.slice(0, 4)),
    ...counterFields,
  },
  'policy-api-based-quota': {
    targetVariableForIdentity: optional(variable),
    quotaInterval: choice(INTERVALS.slice(2)),
    ...counterFields,
  },
  'policy-black-ip': { ipList, ...ipFields },
  'policy-white-ip': { ipList: optional(ipList), ipGroupIdList: optional(Type.Array(text())), ...ipFields },
  'policy-script': {
    executionType: optional(choice(['SYNC', 'ASYNC'])),
    scriptLanguage: choice(['GROOVY', 'JAVASCRIPT']),
    scriptBody: textOrSecret(),
  },
};

const serverFilled = { errorMessageList: optional(Type.Array(Type.Unknown())), parentErrorType: optional(text()) };

const policy = Type.Object(commonFields, {
  description:
    "Apinizer's own body. Throttling, quota, IP lists and scripts are checked; other types pass through. A text may be {secret: NAME}.",
  allOf: Object.entries(CHECKED_TYPES).map(([type, fields]) => ({
    if: { type: 'object', properties: { type: { const: type } }, required: ['type'] },
    // biome-ignore lint/suspicious/noThenProperty: this is JSON Schema's keyword
    then: closed({
      type: text(),
      description: optional(Type.Unknown()),
      active: optional(Type.Unknown()),
      policyCondition: optional(Type.Unknown()),
      ...serverFilled,
      ...fields,
    }),
  })),
});

const placement = {
  proxy: oneOrMore(label(), 'The API proxy, or a list of them.'),
  pipeline: optional(choice(['request', 'response', 'error'], 'Default: request.')),
  endpoint: optional(label('One endpoint, as "GET /path". Default: all.')),
  order: optional(
    Type.Integer({ minimum: 1, description: 'The position in that list, from 1. Past the end means last.' }),
  ),
};

const timeRestriction = closed(
  {
    ...placement,
    action: choice(
      ['allow', 'restrict'],
      'allow admits calls only in these hours; restrict refuses them in these hours.',
    ),
    calendar: optional(label('A Calendar, in place of timeZone, weekly and dates.')),
    timeZone: optional(timeZone),
    weekly: optional(weekly),
    dates: optional(
      Type.Array(
        closed({
          day: optional(
            Type.Integer({ minimum: 1, maximum: 31, description: 'The day of the month. Default: every one.' }),
          ),
          month: optional(Type.Integer({ minimum: 1, maximum: 12, description: 'The month. Default: every one.' })),
          hours: optional(hours('Default: all day.')),
        }),
        { description: 'Hours on dates, every year. They add to weekly.' },
      ),
    ),
    condition: optional(condition),
    description: commonFields.description,
    active: commonFields.active,
  },
  'When an API may be called.',
);

const proxyPolicy = closed({ ...placement, policy }, 'Any other Apinizer policy on a proxy.');

const settings: TObject = closed({
  project: label('The Apinizer project.'),
  environments: Type.Required(draftSettings).properties.environments,
  foreignEdits: draftSettings.properties.foreignEdits,
});

export type PlacementSpec = Pick<TimeRestrictionSpec, keyof typeof placement>;
export type TimeRestrictionSpec = Static<typeof timeRestriction>;
export type ProxyPolicySpec = Static<typeof proxyPolicy>;
export type ApinizerSettings = { project?: string };

export const kinds = { TimeRestriction: timeRestriction, ProxyPolicy: proxyPolicy };
export const targetTypes = { apinizer: settings };
