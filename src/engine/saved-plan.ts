import { Refusal } from '../common/errors.ts';
import { digestOf, isObject, type Json, own, parseJson } from '../common/json.ts';
import type { Revision } from '../project/revision.ts';
import { CONFIG_FILE, contentDigest } from '../source/snapshot.ts';
import { type Binding, bindingOf, staleness } from './binding.ts';
import type { Forecast } from './forecast.ts';
import type { TargetPlan } from './plan.ts';
import type { JsonReport } from './report.ts';
import type { Consent, Run } from './run.ts';

export const PLAN_FORMAT = 1;

/** The plan as it was shown, and what it is bound to. Applying it plans again, and goes ahead only if nothing differs. */
export interface SavedPlan extends JsonReport {
  savedPlan: {
    formatVersion: number;
    createdAt: string;
    /** The `--now` that it was made with. */
    now?: string;
    base?: string;
    consent: Pick<Consent, 'redeploy' | 'reassert'>;
    manifests: string;
    config: string;
    /** Null for a target that was not contacted. */
    targets: Record<string, Binding | null>;
  };
}

function digestsOf({ snapshot, config }: Revision): { manifests: string; config: string } {
  const secrets = [...config.secrets].map(([name, { reference }]) => [name, reference]);
  return {
    manifests: contentDigest([...snapshot.files].filter(([path]) => path !== CONFIG_FILE)),
    config: digestOf([[...config.targets.keys()], secrets, config.safety]),
  };
}

export function savePlan(
  { revision, base, consent }: Run,
  forecasts: Forecast[],
  report: JsonReport,
  now: string | undefined,
): SavedPlan {
  const targets = forecasts.map(({ target, plan }) => [target.name, plan ? bindingOf(target, plan) : null]);
  const savedPlan = {
    formatVersion: PLAN_FORMAT,
    createdAt: new Date().toISOString(),
    now,
    base: base?.commit.sha,
    consent: { redeploy: consent.redeploy, reassert: consent.reassert },
    ...digestsOf(revision),
    targets: Object.fromEntries(targets),
  };
  return { ...report, savedPlan };
}

export function parseSavedPlan(file: string, text: string): SavedPlan['savedPlan'] {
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
  return saved as unknown as SavedPlan['savedPlan'];
}

/** What has changed on our side. It needs no network. */
export function localStaleness(saved: SavedPlan['savedPlan'], revision: Revision): string[] {
  const { manifests, config } = digestsOf(revision);
  return [
    ...(saved.manifests === manifests ? [] : ['The manifests have changed.']),
    ...(saved.config === config ? [] : ['The targets, secrets or guards in the config have changed.']),
    ...Object.entries(saved.targets).flatMap(([name, binding]) =>
      binding ? [] : [`The target ${name} was not contacted when the plan was made.`],
    ),
  ];
}

export function remoteStaleness(
  targets: SavedPlan['savedPlan']['targets'],
  plans: { target: Forecast['target']; plan: TargetPlan }[],
): string[] {
  return plans.flatMap(
    ({ target, plan }) => staleness(target.name, own(targets, target.name) ?? undefined, bindingOf(target, plan)) ?? [],
  );
}
