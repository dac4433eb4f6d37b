import { openTestbed } from '../support/testbed.ts';

export const SECRETS = { first: 'tiger-4417-lantern', second: 'otter-9035-compass', other: 'heron-2281-teapot' };

/** A testbed with the Apinizer target alone, no guard on deletes, and the secrets `backend` and `other`. */
export async function openGateway(switches = {}, settings = {}, ledger = 'memory') {
  const config = {
    safety: { maxDeletes: 1000, maxDeletePercent: 100 },
    secrets: { backend: { env: 'BACKEND_SECRET' }, other: { env: 'OTHER_SECRET' } },
  };
  const testbed = await openTestbed({
    targets: { gateway: settings },
    config,
    switches: { apinizer: switches },
    ledger,
  });
  const { apinizer } = testbed;
  Object.assign(testbed.env, { BACKEND_SECRET: SECRETS.first, OTHER_SECRET: SECRETS.other });
  const policies = (where = {}) => apinizer.policies(where.proxy ?? 'Orders', where);
  return Object.assign(testbed, {
    reconfigure: (changed) => testbed.configure({ gateway: { ...settings, ...changed } }, config),
    /** What production runs. */
    live: (where) => policies({ environment: 'production', ...where }),
    liveNames: (where) => testbed.live(where).map(({ name }) => name),
    draftNames: (where) => policies(where).map(({ name }) => name),
    /** "PUT hours" or "POST staging" for each write since the last call. */
    takeWrites() {
      const writes = apinizer
        .writes()
        .map(({ method, path }) => `${method} ${decodeURIComponent(path.split('/').at(-2))}`);
      apinizer.clearLog();
      return writes;
    },
    /** An empty proxy "Orders" and no ledger, for the next case of a property. */
    reset(changed = {}) {
      Object.assign(apinizer.switches, changed);
      apinizer.state.projects.get('Shop').proxies.clear();
      apinizer.addProxy('Orders', { endpoints: ['GET /orders', 'POST /orders'] });
      testbed.loseLedger();
      apinizer.clearLog();
    },
  });
}

export const DEPLOYS = ['deploy Orders staging', 'deploy Orders production'];

export const API_KEY = { type: 'HEADER', headerName: 'X-API-Key' };

export const blockList = (...ipList) => ({ type: 'policy-black-ip', ipList });
export const allowList = (...ipList) => ({ type: 'policy-white-ip', ipList });
export const script = (scriptBody = 'log.info("hello")') => ({
  type: 'policy-script',
  scriptLanguage: 'GROOVY',
  scriptBody,
});
export const oidc = (fields = {}) => ({
  type: 'policy-oidc',
  clientId: 'shop',
  clientSecret: { secret: 'backend' },
  ...fields,
});

export const throttle = (messageCountForInterval, fields = {}) => ({
  type: 'policy-api-based-throttling',
  targetVariableForIdentity: API_KEY,
  messageCountForInterval,
  throttlingInterval: 'ONE_MINUTE',
  ...fields,
});

export const detail = (targetValue, messageCountForInterval) => ({
  targetValue,
  messageCountForInterval,
  quotaInterval: 'ONE_MINUTE',
});

export const headerIs = (headerName, secondValue) => ({
  conditionRuleList: [
    {
      conditionCriteria: 'VALUE',
      firstVariable: { type: 'HEADER', headerName },
      variableDataType: 'STRING',
      valueComparisonOperator: 'EQ',
      secondValueSource: 'VALUE',
      secondValue,
    },
  ],
});

/** Whole hours, in the vendor's form. */
export const times = (startHour, endHour) => ({
  wholeDay: false,
  startHour,
  startMinute: 0,
  startSecond: 0,
  endHour,
  endMinute: 0,
  endSecond: 0,
});

export const dailyHours = (from, to, fields = {}) => ({
  type: 'policy-time-restriction',
  actionType: 'ALLOW',
  zoneId: 'UTC',
  restrictionList: [{ dayType: 'WEEK', enumWeekDayList: ['ALL'], ...times(from, to) }],
  ...fields,
});

/** The fields of a plan's first change, as `path: [before, after]`. */
export const fieldsOf = ({ json }) =>
  Object.fromEntries(json.changes[0].fields.map(({ path, before, after }) => [path, [before, after]]));

export const sentencesOf = ({ json }) => json.accessSummary.map(({ access, text }) => `${access}: ${text}`);
