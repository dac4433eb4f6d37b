// A revision as the files of a policy directory.
import { TARGETS } from '../../support/shortcuts.ts';
import { HOURS } from '../estate.ts';
import { find } from '../model/access.ts';
import { nameOfTarget } from './edits.ts';

export const PROBE_URL = 'http://probe.test';
export const SOAK_S = 90;
const REACH = { ...TARGETS, annex: TARGETS.hq, portal: TARGETS.tyk };

const weekly = (hours) => ({ daily: hours.map((time) => HOURS[time].range) });

const SPECS = {
  DoorSchedule: ({ hours }) => ({ weekly: weekly(hours) }),
  DoorGroup: ({ doors }) => ({ doors }),
  DoorPolicy: ({ schedule, doors, doorGroups, userGroups }, nameOf) => ({
    schedule: schedule ? nameOf(schedule) : 'Always Access',
    doors,
    doorGroups: doorGroups.map(nameOf),
    userGroups,
  }),
  TokenPolicy: ({ tykId, apis, rate, isDenied }) => ({
    id: tykId,
    state: isDenied ? 'deny' : undefined,
    rateLimit: { requests: rate, per: 60 },
    access: apis.map((api) => ({ api })),
  }),
  TimeRestriction: ({ proxy, action, hours }) => ({ proxy, action, timeZone: 'UTC', weekly: weekly(hours) }),
};

/** JSON is YAML, and far quicker to write. */
const document = (kind, metadata, spec) =>
  `---\n${JSON.stringify({ apiVersion: 'gatehouse/v1', kind, metadata, spec })}\n`;

function manifestOf(object, revision) {
  const { kind, name, renamedFrom, keep, target } = object;
  const spec = SPECS[kind](object, (id) => find(revision, id).name);
  return document(
    kind,
    { name, renamedFrom, keep: keep || undefined },
    { target: nameOfTarget(revision, target), ...spec },
  );
}

function configOf(revision, { targets, safety }) {
  const settingsOf = (target, { after, soaks, hasWindow, reverts, isProbed, soaksStaging }) => ({
    ...REACH[target],
    timeZone: 'UTC',
    after: after && nameOfTarget(revision, after),
    soak: soaks && SOAK_S,
    changeWindow: hasWindow && 'releases',
    onFailure: reverts && 'revert',
    verify: isProbed && { url: `${PROBE_URL}/${target}` },
    environments:
      target === 'gateway'
        ? revision.environments.map((name) => (soaksStaging && name === 'staging' ? { name, soak: SOAK_S } : name))
        : undefined,
  });
  const entries = Object.entries(targets).map(([target, gates]) => [
    nameOfTarget(revision, target),
    settingsOf(target, gates),
  ]);
  return JSON.stringify({ version: 1, targets: Object.fromEntries(entries), safety });
}

/** A history starts at 09:00. The window closes a minute later, and opens again at `opensAt` minutes past. */
function windowOf({ targets, opensAt }) {
  if (!Object.values(targets).some(({ hasWindow }) => hasWindow)) return null;
  const daily = ['00:00-09:01', `09:${String(opensAt).padStart(2, '0')}-24:00`];
  return document('Calendar', { name: 'releases' }, { timeZone: 'UTC', weekly: { daily } });
}

export function filesOf(revision, setup) {
  const manifests = revision.objects.map((object) => manifestOf(object, revision));
  return {
    'gatehouse.yaml': configOf(revision, setup),
    'window.yaml': windowOf(setup),
    'manifests.yaml': `${manifests.join('')}${'# Touched\n'.repeat(revision.touches ?? 0)}`,
    'broken.yaml': revision.isBroken ? 'kind: Nonsense\n' : null,
  };
}
