import { type Explanation, explainPolicy } from '../access/explain.ts';
import { explainCalendar, instantAsked, momentOf, type Question } from '../access/explain-hours.ts';
import { parseRequestLine } from '../access/request-line.ts';
import { Refusal } from '../common/errors.ts';
import { normalName, quote, suggest } from '../common/words.ts';
import { type Catalog, type Placed, targetNames } from '../manifest/catalog.ts';
import type { Manifest } from '../manifest/manifests.ts';
import { decideRequest } from '../parameters/decide.ts';
import type { ParameterPolicy } from '../parameters/policy.ts';
import { providerOf } from '../providers/registry.ts';

/** What questions are put to. A Revision is one. */
export interface Policies {
  catalog: Catalog;
  parameterPolicies: Map<string, ParameterPolicy>;
}

export interface Answer extends Explanation {
  target?: string;
}

/** The kind may be in any case, or left out. */
export function manifestsCalled(identity: string, { manifests }: Catalog): Manifest[] {
  const wanted = normalName(identity);
  const [kind = '', name = ''] = wanted.split(/\/(.*)/);
  const exact = manifests.get(wanted);
  if (exact) return [exact];
  return [...manifests.values()].filter(
    (each) => each.name === wanted || (each.name === name && each.kind.toLowerCase() === kind.toLowerCase()),
  );
}

/** The one manifest that `KIND/NAME` means. */
export function findManifest(identity: string, catalog: Catalog): Manifest {
  const [wanted, { manifests }] = [normalName(identity), catalog];
  const [match, second] = manifestsCalled(identity, catalog);
  if (match && !second) return match;
  if (match && second)
    throw new Refusal(
      `Several manifests are named ${quote(wanted)}.`,
      `Add the kind, as in ${match.kind}/${match.name}.`,
    );
  throw new Refusal(`There is no manifest ${quote(identity)}.`, suggest(wanted, manifests.keys()));
}

const WEEK_MS = 7 * 86_400_000;

const ASKED_OF: Record<string, string[]> = {
  door: ['DoorPolicy'],
  api: ['TokenPolicy'],
  request: ['TokenPolicy', 'TimeRestriction', 'ProxyPolicy', 'ParameterPolicy'],
};

/** A part of a question that is silently ignored would make a test that cannot fail. */
function refuseIrrelevant({ kind }: Manifest, question: Question): void {
  const stray = (['door', 'api', 'request'] as const).find(
    (part) => question[part] !== undefined && !ASKED_OF[part]?.includes(kind),
  );
  if (stray) throw new Refusal(`A ${kind} does not depend on the ${stray}.`, `Leave "${stray}" out.`);
}

function askCalendar(manifest: Manifest, question: Question, catalog: Catalog, target: string | undefined): Answer {
  const cursor = catalog.cursorOf(manifest);
  const calendar = catalog.calendar(manifest.name, cursor);
  const zone = calendar?.zone ?? catalog.config.targets.get(target ?? '')?.timeZone;
  if (!calendar || !zone)
    throw new Refusal(
      `The calendar ${quote(manifest.name)} has no time zone.`,
      'Set its timeZone, or name a target that has one.',
    );
  const { within, reason, rule, timetable } = explainCalendar(calendar, momentOf(question, zone));
  return { decision: within ? 'allow' : 'deny', reason: `${reason}.`, rule, hours: { timetable, zone } };
}

function askParameters(manifest: Manifest, policy: ParameterPolicy, { request }: Question, catalog: Catalog): Answer {
  const cursor = catalog.cursorOf(manifest);
  if (request === undefined) return { decision: 'unknown', reason: 'It depends on the request.', rule: cursor };
  const { method, uri } = parseRequestLine(request);
  if (method !== 'GET' && method !== 'HEAD')
    return { decision: 'deny', reason: 'Only GET and HEAD are admitted.', rule: cursor };
  const { decision, reason, path = [] } = decideRequest(policy, uri);
  return { decision, reason, rule: cursor.at(...path) };
}

function askPolicy(placed: Placed, question: Question, catalog: Catalog): Explanation {
  const { manifest, target, cursor } = placed;
  // Holidays are unrolled from this time on. The zone of a time with no offset is not known yet, so it starts earlier.
  const now = instantAsked(question, 'UTC') - WEEK_MS;
  const state = providerOf(target).declaredAccess([placed], target, { catalog, now });
  const [policy] = state.policies;
  if (!policy)
    throw new Refusal(
      `A ${manifest.kind} decides nothing by itself.`,
      'Ask about a policy or a schedule that uses it.',
    );
  return explainPolicy(policy, state, question, cursor);
}

/** One answer for each target of the manifest, or for `target` alone. It needs no network. */
export function ask(
  { catalog, parameterPolicies }: Policies,
  manifest: Manifest,
  question: Question,
  target?: string,
): Answer[] {
  refuseIrrelevant(manifest, question);
  const parameters = manifest.kind === 'ParameterPolicy' && parameterPolicies.get(manifest.name);
  if (parameters) return [askParameters(manifest, parameters, question, catalog)];
  if (manifest.kind === 'Calendar') return [askCalendar(manifest, question, catalog, target)];
  const names = targetNames(manifest);
  if (names.length === 0 || manifest.kind === 'AccessRule')
    throw new Refusal(`An ${manifest.kind} decides nothing.`, 'Run it with "gatehouse test".');
  if (target !== undefined && !names.includes(target))
    throw new Refusal(`${manifest.kind}/${manifest.name} does not go to ${quote(target)}.`, suggest(target, names));
  return (target === undefined ? names : [target]).flatMap((name) => {
    const settings = catalog.config.targets.get(name);
    const placed = settings && catalog.place<Manifest['spec']>(manifest, settings);
    return placed ? [{ ...askPolicy(placed, question, catalog), target: name }] : [];
  });
}
