import { type JsonObject, textOf } from '../../../common/json.ts';
import { Held } from '../../../http/failure.ts';
import type { Desired } from '../../contract.ts';
import { type ManagedPolicy, type MatchedProxy, staysInList } from '../diff/match.ts';
import { contentDigest } from '../diff/normal-form.ts';
import type { Slot } from '../diff/order.ts';
import { type Body, type Entry, listKey, placeInWords, spacerName } from '../model.ts';
import { type ApinizerClient, reasonOf } from './client.ts';
import { withMark } from './mark.ts';
import { valueAt, withValueAt } from './paths.ts';
import { SCRIPT } from './policy-types.ts';
import { readProxy } from './read.ts';
import { sealOf, secretSlots, withSecrets } from './secrets.ts';

/** What the writes of one reconcile share. */
export interface WriteContext {
  client: ApinizerClient;
  secrets: Map<string, string>;
  /** The proxies in which a policy that could not be seen has been overwritten. */
  overwritten: Set<string>;
}

/** One policy on its way to the server. */
interface PolicyWrite extends WriteContext {
  proxy: string;
  name: string;
  desired: Desired<Body>;
  /** With its secrets and its mark. */
  policy: JsonObject;
  slot?: Slot;
}

const SPACER: JsonObject = {
  type: SCRIPT,
  description: 'Holds a place while a policy is moved. It can be deleted.',
  active: false,
  executionType: 'SYNC',
  scriptLanguage: 'GROOVY',
  scriptBody: '// Does nothing.',
};

/** Always the manifest's own body: a PUT replaces the whole policy, so writing back a read would wipe what it hides. */
function bodyOf(policy: JsonObject, name: string, secrets: Map<string, string>): JsonObject {
  const mark = { name, digest: contentDigest(policy), secrets: sealOf(policy, secrets) };
  return { ...withSecrets(policy, secrets), description: withMark(textOf(policy.description).trim(), mark) };
}

function add({ client, proxy, name, desired, policy, slot }: PolicyWrite): Promise<void> {
  return client.writePolicy('POST', proxy, name, desired.body, policy, slot?.order);
}

function put(
  { client, proxy, name, desired, policy, slot }: PolicyWrite,
  place: Entry | Body = desired.body,
): Promise<void> {
  // Some types keep a secret that is left out, and clear it only when it is null.
  const omitted = secretSlots(policy).filter((path) => valueAt(policy, path) === undefined);
  return client.writePolicy('PUT', proxy, name, place, withValueAt(policy, omitted, null), slot?.order);
}

/** False where the server refuses for that reason. */
function succeeds(write: Promise<void>, unless: string): Promise<boolean> {
  return write.then(
    () => true,
    (error: unknown) => (reasonOf(error) === unless ? false : Promise.reject(error)),
  );
}

async function standsLast({ client, proxy, name, desired }: PolicyWrite): Promise<boolean> {
  const { entries = [] } = (await readProxy(client, proxy)) ?? {};
  return entries.findLast((entry) => listKey(entry) === listKey(desired.body))?.name === name;
}

/**
 * An `order` that equals the list's size may mean "last". Then a PUT within the list usually helps. Where that
 * counts the same way, an inactive spacer at the end makes the list one longer for a moment.
 */
async function getBeforeLast(request: PolicyWrite, wasPutInList: boolean): Promise<void> {
  if (!request.slot?.isBeforeLast || !(await standsLast(request))) return;
  if (!wasPutInList) return put(request).then(() => getBeforeLast(request, true));
  const { client, proxy, desired } = request;
  const spacer = spacerName(request.name);
  await client.writePolicy('POST', proxy, spacer, desired.body, bodyOf(SPACER, spacer, new Map()));
  await put(request);
  await client.writePolicy('DELETE', proxy, spacer, desired.body);
}

/** The name is taken by a policy that reads do not name. */
async function overwriteUnseen(request: PolicyWrite): Promise<void> {
  const { proxy, desired, slot } = request;
  const taken = `${proxy} already has a policy of this name, which Apinizer does not let us see.`;
  if (!desired.placed.manifest.metadata.adopt) throw new Held(`${taken} To overwrite it, set "metadata.adopt: true".`);
  request.overwritten.add(proxy);
  if (await succeeds(put({ ...request, slot: desired.body.order === undefined ? undefined : slot }), 'no-policy'))
    return;
  throw new Held(`${taken} It is not in ${placeInWords(desired.body)}: give the manifest its present place first.`);
}

async function create(request: PolicyWrite, hasNameless: boolean): Promise<void> {
  if (!hasNameless) await add(request);
  else if (!(await succeeds(add(request), 'exists'))) return overwriteUnseen(request);
  await getBeforeLast(request, false);
}

/** A PUT is said to move a policy, and may keep its counters. Where it does not, the draft gets a delete and an add. */
async function move(request: PolicyWrite, entry: Entry, hasTriedPut: boolean): Promise<void> {
  // Should the PUT copy it instead, only a mark tells that the one left behind is ours.
  if (!entry.mark) await put({ ...request, slot: undefined }, entry);
  if (hasTriedPut || !(await succeeds(put(request), 'no-policy'))) {
    await request.client.writePolicy('DELETE', request.proxy, entry.name, entry);
    await add(request);
  }
  await getBeforeLast(request, false);
}

export async function writePolicy(
  context: WriteContext,
  { state, orderings }: MatchedProxy,
  managed: ManagedPolicy,
): Promise<void> {
  const { client, secrets } = context;
  const { pair, entry, strays } = managed;
  const { desired } = pair;
  for (const unwanted of entry && !desired ? [...strays, entry] : strays) {
    await client.writePolicy('DELETE', state.name, unwanted.name, unwanted);
    orderings.get(unwanted)?.wrote();
  }
  if (!desired) return;

  const name = entry?.name ?? desired.vendorName;
  const policy = bodyOf(desired.body.policy, name, secrets);
  const request = { ...context, proxy: state.name, name, desired, policy, slot: orderings.get(managed)?.slot() };
  const hasNameless = state.entries.some((each) => each.name === '');
  if (!entry) await create(request, hasNameless);
  else if (staysInList(managed)) await put(request).then(() => getBeforeLast(request, true));
  else await move(request, entry, pair.writes > 0).then(() => orderings.get(entry)?.wrote());
  orderings.get(managed)?.wrote();
}
