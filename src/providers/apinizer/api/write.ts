import { type JsonObject, textOf } from '../../../common/json.ts';
import { Held } from '../../../http/failure.ts';
import type { Desired } from '../../contract.ts';
import { type Layout, type Subject, staysInList } from '../diff/match.ts';
import { contentDigest } from '../diff/normal-form.ts';
import type { Slot } from '../diff/order.ts';
import { type Body, type Entry, listKey, placeInWords, spacerName } from '../model.ts';
import { type ApinizerClient, reasonOf } from './client.ts';
import { withMark } from './mark.ts';
import { valueAt, withValueAt } from './paths.ts';
import { SCRIPT } from './policy-types.ts';
import { readProxy } from './read.ts';
import { sealOf, secretSlots, withSecrets } from './secrets.ts';

/** What the writes of one run share. */
export interface Writing {
  client: ApinizerClient;
  secrets: Map<string, string>;
  /** The proxies in which a policy that could not be seen has been overwritten. */
  overwritten: Set<string>;
}

/** One policy on its way to the server. */
interface Errand extends Writing {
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

function add({ client, proxy, name, desired, policy, slot }: Errand): Promise<void> {
  return client.writePolicy('POST', proxy, name, desired.body, policy, slot?.order);
}

function put(
  { client, proxy, name, desired, policy, slot }: Errand,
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

async function standsLast({ client, proxy, name, desired }: Errand): Promise<boolean> {
  const { entries = [] } = (await readProxy(client, proxy)) ?? {};
  return entries.findLast((entry) => listKey(entry) === listKey(desired.body))?.name === name;
}

/**
 * An `order` that equals the list's size may mean "last". Then a PUT within the list usually helps. Where that
 * counts the same way, an inactive spacer at the end makes the list one longer for a moment.
 */
async function getBeforeLast(errand: Errand, wasPutInList: boolean): Promise<void> {
  if (!errand.slot?.isBeforeLast || !(await standsLast(errand))) return;
  if (!wasPutInList) return put(errand).then(() => getBeforeLast(errand, true));
  const { client, proxy, desired } = errand;
  const spacer = spacerName(errand.name);
  await client.writePolicy('POST', proxy, spacer, desired.body, bodyOf(SPACER, spacer, new Map()));
  await put(errand);
  await client.writePolicy('DELETE', proxy, spacer, desired.body);
}

/** The name is taken by a policy that reads do not name. */
async function overwriteUnseen(errand: Errand): Promise<void> {
  const { proxy, desired, slot } = errand;
  const taken = `${proxy} already has a policy of this name, which Apinizer does not let us see.`;
  if (!desired.placed.manifest.metadata.adopt) throw new Held(`${taken} To overwrite it, set "metadata.adopt: true".`);
  errand.overwritten.add(proxy);
  if (await succeeds(put({ ...errand, slot: desired.body.order === undefined ? undefined : slot }), 'no-policy'))
    return;
  throw new Held(`${taken} It is not in ${placeInWords(desired.body)}: give the manifest its present place first.`);
}

async function create(errand: Errand, hasNameless: boolean): Promise<void> {
  if (!hasNameless) await add(errand);
  else if (!(await succeeds(add(errand), 'exists'))) return overwriteUnseen(errand);
  await getBeforeLast(errand, false);
}

/** A PUT is said to move a policy, and may keep its counters. Where it does not, the draft gets a delete and an add. */
async function move(errand: Errand, entry: Entry, hasTriedPut: boolean): Promise<void> {
  // Should the PUT copy it instead, only a mark tells that the one left behind is ours.
  if (!entry.mark) await put({ ...errand, slot: undefined }, entry);
  if (hasTriedPut || !(await succeeds(put(errand), 'no-policy'))) {
    await errand.client.writePolicy('DELETE', errand.proxy, entry.name, entry);
    await add(errand);
  }
  await getBeforeLast(errand, false);
}

export async function writePolicy(writing: Writing, { state, seats }: Layout, subject: Subject): Promise<void> {
  const { client, secrets } = writing;
  const { pair, entry, strays } = subject;
  const { desired } = pair;
  for (const unwanted of entry && !desired ? [...strays, entry] : strays) {
    await client.writePolicy('DELETE', state.name, unwanted.name, unwanted);
    seats.get(unwanted)?.wrote();
  }
  if (!desired) return;

  const name = entry?.name ?? desired.vendorName;
  const policy = bodyOf(desired.body.policy, name, secrets);
  const errand = { ...writing, proxy: state.name, name, desired, policy, slot: seats.get(subject)?.slot() };
  const hasNameless = state.entries.some((each) => each.name === '');
  if (!entry) await create(errand, hasNameless);
  else if (staysInList(subject)) await put(errand).then(() => getBeforeLast(errand, true));
  else await move(errand, entry, pair.writes > 0).then(() => seats.get(entry)?.wrote());
  seats.get(subject)?.wrote();
}
