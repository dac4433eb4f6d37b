import { manifest } from '../support/manifests.ts';
import { openTestbed } from '../support/testbed.ts';

export { calendar, doorPolicy, schedule } from '../support/manifests.ts';
export { summary } from '../support/testbed.ts';

export const holidayGroup = (name, holidays = [], spec = {}, metadata = {}) =>
  manifest('HolidayGroup', name, { target: 'hq', holidays, ...spec }, metadata);

export const doorGroup = (name, doors = ['Lab'], spec = {}, metadata = {}) =>
  manifest('DoorGroup', name, { target: 'hq', doors, ...spec }, metadata);

/** A testbed with one console, on which deletes are never held for their number. */
export async function openConsole({ switches = {}, settings = {}, ...options } = {}) {
  const testbed = await openTestbed({
    targets: { hq: settings },
    config: { safety: { maxDeletes: 1000, maxDeletePercent: 100 } },
    switches: { unifi: switches },
    ledger: 'memory',
    ...options,
  });
  const { unifi } = testbed;
  const line = ({ method, path }) => `${method} ${shortPath(path)}`;
  return Object.assign(testbed, {
    /** Declares and converges, with the log holding only this reconcile. */
    put(...manifests) {
      testbed.declare(...manifests);
      unifi.clearLog();
      return testbed.converge();
    },
    /** Declares, and returns the plan. */
    async preview(...manifests) {
      testbed.declare(...manifests);
      return (await testbed.plan()).json;
    },
    /** Declares and applies, whatever comes of it. */
    attempt(...manifests) {
      testbed.declare(...manifests);
      unifi.clearLog();
      return testbed.apply();
    },
    /** Such as "PUT schedules/ID". */
    requestLines: () => unifi.requests.map(line),
    writeLines: () => unifi.writes().map(line),
    bodies: () => unifi.writes().map(({ body }) => body),
    opens: (policy, at, door = 'Lab') => unifi.opens({ policy, door, at }),
    /** Answers the matching requests in the console's place. */
    answer(pattern, body, status = 200) {
      unifi.intercept = ({ phase, request }) =>
        phase === 'before' && pattern.test(line(request)) ? { status, body } : undefined;
    },
  });
}

function shortPath(path) {
  return path.replace(/^\/api\/v1\/developer\/(access_policies\/(?=sch|hol))?/, '').replace(/[\da-f-]{36}/, 'ID');
}

export const refusal = (code = 'CODE_SYSTEM_ERROR') => ({ code, msg: 'No.' });

export const sentences = (plan) => plan.accessSummary.map(({ name, text }) => `${name}: ${text}`);

export const accessOf = (plan) =>
  Object.fromEntries(plan.changes.map(({ kind, name, access }) => [`${kind}/${name}`, access]));

export const namesIn = (table) => [...table.values()].map(({ name }) => name).sort();

/** Takes a console back to how it comes, so that one testbed serves many cases of a property. */
export function resetter(testbed) {
  const tables = Object.values(testbed.unifi.state).filter((member) => member instanceof Map);
  const saved = tables.map((table) => [...table]);
  return () => {
    for (const [index, table] of tables.entries()) {
      table.clear();
      for (const [id, row] of saved[index]) table.set(id, row);
    }
    testbed.loseLedger();
  };
}
