import { asList, groupBy } from '../../../common/collections.ts';
import type { Problem } from '../../../common/errors.ts';
import { digestOf, isBlank, type Json, type JsonObject, sameJson } from '../../../common/json.ts';
import { listInWords, quote, suggest } from '../../../common/words.ts';
import type { Comparison } from '../../contract.ts';
import { identityOfPair } from '../../desired.ts';
import { mapLeaves } from '../api/paths.ts';
import { GROUP, hasCustomMessages, isCounter } from '../api/policy-types.ts';
import { looksSecret } from '../api/secrets.ts';
import { type Entry, type ListedPolicy, listKey, type ProxyState, placeInWords } from '../model.ts';
import { display } from './display.ts';
import { type ManagedPolicy, type MatchedProxy, staysInList } from './match.ts';
import { plainPolicy, tidyPolicy } from './normal-form.ts';

const READ_BACK_ADVICE = 'Check that this Apinizer version knows every field of the manifest.';

export function desiredPolicy({ pair, sides }: ManagedPolicy): ListedPolicy | undefined {
  const body = pair.desired?.body;
  return body && { ...body, policy: sides?.want ?? tidyPolicy(body.policy) };
}

export function actualPolicy({ entry, sides }: ManagedPolicy): ListedPolicy | undefined {
  return entry && sides && { ...entry, policy: sides.have };
}

function missingEndpoint({ pair: { desired } }: ManagedPolicy, { name, endpoints }: ProxyState): Problem | undefined {
  const endpoint = desired?.body.endpoint;
  if (!endpoint || endpoints.includes(endpoint)) return undefined;
  const fix = suggest(endpoint, endpoints) ?? 'Add it to the proxy first.';
  return desired.placed.cursor.at('endpoint').problem(`${name} has no endpoint ${quote(endpoint)}.`, fix);
}

function holdFor(
  { pair: { desired, owned }, entry, duplicates, sides }: ManagedPolicy,
  proxy: string,
): string | undefined {
  if (!entry || !sides) return undefined;
  if (duplicates.length > 0)
    return `${proxy} has another policy named ${quote(entry.name)}, in ${listInWords(duplicates.map(placeInWords))}, and a write could hit it. Rename one in the console.`;
  if (entry.mark || sides.unknown.length === 0) return undefined;
  const hides = `Apinizer hides ${listInWords(sides.unknown)} of the existing policy`;
  if (!desired)
    return owned?.id === undefined
      ? `${hides}, and nothing shows that it is ours. Delete it in the console.`
      : undefined;
  if (desired.placed.manifest.metadata.adopt) return undefined;
  return `${hides}, and a write would replace that unseen. To allow it, set "metadata.adopt: true".`;
}

/** What a write costs beyond its fields. */
function notesFor(managed: ManagedPolicy, { entries }: ProxyState, differs: boolean): string[] {
  const { entry, pair, sides } = managed;
  if (!entry) return [];
  const wanted = pair.desired?.body.policy;
  const leaves = !staysInList(managed);
  const notes: string[] = [];
  if (wanted && !wanted.errorMessageList && !sides?.have.errorMessageList && hasCustomMessages(entry.policy))
    notes.push('Its customised errorMessageList is not in the manifest, so a write drops it.');
  if (
    wanted &&
    differs &&
    !entry.mark &&
    sides?.unknown.length === 0 &&
    isCounter(wanted.type) &&
    isBlank(entry.policy.detailList)
  )
    notes.push('Its detailList is shown empty. If this server hides the entries, the write drops them.');
  if (wanted && leaves && isCounter(wanted.type)) notes.push('The move may start its counters again.');
  if (leaves && entries.some((each) => each.policy.type === GROUP && listKey(each) === listKey(entry)))
    notes.push('A delete here also removes any policy of this name inside the policy groups of this list.');
  return notes;
}

/** `order` differs only where the policy must move, whatever its neighbours' writes do to its number. */
function actualOrder(managed: ManagedPolicy, { orderings }: MatchedProxy): Json | undefined {
  const [order, ordering] = [managed.pair.desired?.body.order, orderings.get(managed)];
  if (!ordering || ordering.isPlaced || !staysInList(managed)) return order;
  return ordering.position === order ? `${order}, before its neighbours move` : ordering.position;
}

/** A policy that only comes or goes is shown as a manifest would have it, with no defaults. */
function displayAlone({ pair }: ManagedPolicy, side: ListedPolicy, extra: JsonObject): JsonObject {
  const identity = identityOfPair(pair);
  // These two defaults surprise, so they stay.
  const { actionType, zoneId } = side.policy;
  const policy = { ...plainPolicy(side.policy), actionType, zoneId };
  return display(
    identity,
    { ...side, policy },
    {
      ...extra,
      displayName: extra.displayName === identity.name ? undefined : extra.displayName,
      pipeline: side.pipeline === 'request' ? undefined : side.pipeline,
    },
  );
}

export function comparePolicy(managed: ManagedPolicy, matched: MatchedProxy): Comparison {
  const { pair, strays, sides, predecessor } = managed;
  const { desired, actual, owned } = pair;
  const isAlone = !(desired && actual) && !predecessor && !owned?.retired;
  // A name that differs only in case is the same name, and cannot be changed.
  const common = { displayName: desired?.vendorName ?? actual?.vendorName, order: desired?.body.order };
  const show = (side: ListedPolicy | undefined, extra: JsonObject): JsonObject | undefined =>
    side &&
    (isAlone
      ? displayAlone(managed, side, { ...common, ...extra })
      : display(identityOfPair(pair), side, { ...common, ...extra }));
  const leftovers = strays.length > 0 ? strays.map((each) => `${each.name} in ${placeInWords(each)}`) : undefined;
  const want = show(desiredPolicy(managed), {});
  const inPlace = show(actualPolicy(managed), { leftovers });
  const order = actualOrder(managed, matched);
  const have = order === desired?.body.order ? inPlace : show(actualPolicy(managed), { leftovers, order });
  const problem = missingEndpoint(managed, matched.state);
  return {
    want,
    have,
    problems: asList(problem),
    hold: problem?.message ?? holdFor(managed, matched.state.name),
    hidden: sides?.unseen,
    displaced: want !== undefined && sameJson(want, inPlace),
    memo: desired && (sides?.memo ?? desired.memo),
    notes: notesFor(managed, matched.state, !sameJson(want, have)),
    advice: READ_BACK_ADVICE,
  };
}

/** A digest of the entries that are not ours. It is stored, so other people's secrets stay out of it too. */
export function digestOfOthers({ foreign }: MatchedProxy): string {
  const content = ({ name, policy }: Entry): Json => [
    name,
    mapLeaves(policy, (leaf, path) => (looksSecret(policy, path, leaf) ? null : leaf)),
  ];
  return digestOf(Object.fromEntries([...groupBy(foreign, listKey)].map(([key, list]) => [key, list.map(content)])));
}
