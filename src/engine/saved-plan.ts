import { isoTime } from '../common/clock.ts';
import { Refusal } from '../common/errors.ts';
import { digestOf, isObject, type Json, parseJson } from '../common/json.ts';
import type { Revision } from '../project/revision.ts';
import { CONFIG_FILE, contentDigest } from '../source/snapshot.ts';
import type { Consent, Goal } from './goal.ts';
import { type Bindings, bindingOf } from './plan/binding.ts';
import type { Preview } from './preview.ts';

export const PLAN_FORMAT = 1;

/** What a plan is bound to, stored beside its report. Applying it plans again, and goes ahead only if nothing differs. */
export interface SavedPlan {
  formatVersion: number;
  createdAt: string;
  /** The `--now` that it was made with. */
  now?: string;
  base?: string;
  consent: Pick<Consent, 'redeploy' | 'reassert'>;
  manifests: string;
  config: string;
  targets: Bindings;
}

function digestsOf({ snapshot, config }: Revision): { manifests: string; config: string } {
  const secrets = [...config.secrets].map(([name, { reference }]) => [name, reference]);
  return {
    manifests: contentDigest([...snapshot.files].filter(([path]) => path !== CONFIG_FILE)),
    config: digestOf([[...config.targets.keys()], secrets, config.safety]),
  };
}

export function savePlan(
  { revision, base, consent }: Goal,
  all: Preview[],
  createdAt: number,
  now?: string,
): SavedPlan {
  return {
    formatVersion: PLAN_FORMAT,
    createdAt: isoTime(createdAt),
    now,
    base: base?.commit.sha,
    consent: { redeploy: consent.redeploy, reassert: consent.reassert },
    ...digestsOf(revision),
    targets: Object.fromEntries(all.map(({ target, plan }) => [target.name, plan ? bindingOf(plan) : null])),
  };
}

export function parseSavedPlan(file: string, text: string): SavedPlan {
  let content: Json = null;
  try {
    content = parseJson(text);
  } catch {
    // Refused below, like any other file that is no plan.
  }
  const saved = isObject(content) && isObject(content.savedPlan) ? content.savedPlan : {};
  if (
    [saved.formatVersion, isObject(content) && content.formatVersion].some((version) => Number(version) > PLAN_FORMAT)
  ) {
    throw new Refusal(`${file} was saved by a newer Gatehouse.`, 'Upgrade, or plan again.');
  }
  const isWhole =
    saved.formatVersion === PLAN_FORMAT &&
    typeof saved.manifests === 'string' &&
    isObject(saved.targets) &&
    isObject(saved.consent);
  if (!isWhole)
    throw new Refusal(`${file} is not a saved plan, or is damaged.`, 'Make one with "gatehouse plan --out FILE".');
  return saved as unknown as SavedPlan;
}

/** What has changed on our side. It needs no network. */
export function localStaleness(saved: SavedPlan, revision: Revision): string[] {
  const { manifests, config } = digestsOf(revision);
  return [
    ...(saved.manifests === manifests ? [] : ['The manifests have changed.']),
    ...(saved.config === config ? [] : ['The targets, secrets or guards in the config have changed.']),
    ...Object.entries(saved.targets).flatMap(([name, binding]) =>
      binding ? [] : [`The target ${name} was not contacted when the plan was made.`],
    ),
  ];
}
