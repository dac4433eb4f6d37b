import { type JsonObject, own, textOf } from '../../common/json.ts';

export interface PolicyType {
  required: string[];
  optional: string[];
  defaults: JsonObject;
  enums: Record<string, string[]>;
}

export const COMMON_FIELDS = [
  'type',
  'name',
  'description',
  'active',
  'policyCondition',
  'errorMessageList',
  'parentErrorType',
];

export const TIME_RESTRICTION = 'policy-time-restriction';
export const DEFAULT_ZONE = '+03:00';
export const WEEKDAYS = ['SUNDAY', 'MONDAY', 'TUESDAY', 'WEDNESDAY', 'THURSDAY', 'FRIDAY', 'SATURDAY'];

function counter(intervalField: string, intervals: string[]): PolicyType {
  return {
    required: ['messageCountForInterval', intervalField],
    // The vendor's pages disagree on whether the identity is required.
    optional: ['targetVariableForIdentity'],
    defaults: {
      intervalPeriodLength: 1,
      intervalWindowType: 'FIXED',
      cacheConnectionTimeoutInSeconds: 3,
      cacheErrorHandlingType: 'FAIL',
      showRateLimitStatisticsInResponseHeader: false,
      detailList: [],
    },
    enums: {
      [intervalField]: intervals,
      intervalWindowType: ['FIXED', 'SLIDING'],
      cacheErrorHandlingType: ['FAIL', 'CONTINUE', 'ALLOW'],
    },
  };
}

/** The types whose bodies are checked. Any other is stored as it comes. */
const CHECKED_TYPES: Record<string, PolicyType> = {
  [TIME_RESTRICTION]: {
    required: ['restrictionList'],
    optional: [],
    defaults: { actionType: 'RESTRICT', zoneId: DEFAULT_ZONE },
    enums: { actionType: ['ALLOW', 'RESTRICT'] },
  },
  'policy-api-based-throttling': counter('throttlingInterval', ['ONE_SECOND', 'ONE_MINUTE', 'ONE_HOUR', 'ONE_DAY']),
  'policy-api-based-quota': counter('quotaInterval', ['ONE_HOUR', 'ONE_DAY', 'ONE_WEEK', 'ONE_MONTH']),
  'policy-black-ip': { required: ['ipList'], optional: [], defaults: { targetVariableForIP: null }, enums: {} },
  'policy-white-ip': {
    required: [],
    optional: ['ipList', 'ipGroupIdList'],
    defaults: { targetVariableForIP: null },
    enums: {},
  },
  'policy-script': {
    required: ['scriptLanguage', 'scriptBody'],
    // Called required, yet one of the vendor's own samples has none.
    optional: ['executionType'],
    defaults: {},
    enums: { executionType: ['SYNC', 'ASYNC'], scriptLanguage: ['GROOVY', 'JAVASCRIPT'] },
  },
};

export function checkedTypeOf(policy: JsonObject): PolicyType | undefined {
  return own(CHECKED_TYPES, textOf(policy.type));
}

export function isSystemOwned(policy: JsonObject): boolean {
  return /^policy-(request|response)-protocol-transformation$/.test(textOf(policy.type));
}
