import { Refusal } from '../../common/errors.ts';
import type { TargetRecord } from '../../ledger/contract.ts';
import { patched } from '../../ledger/record.ts';
import type { Target } from '../../manifest/config.ts';
import { identityOf } from '../../manifest/manifests.ts';
import type { Environment } from '../../manifest/settings.ts';
import { outlineOf } from '../../project/outline.ts';
import type { Revision } from '../../project/revision.ts';
import { addressOf, type OpenConnection, twinsOf } from '../../providers/connect.ts';
import type { Desired, ReadRequest } from '../../providers/contract.ts';
import { providerOf } from '../../providers/registry.ts';
import { desiredAt, type Goal, withinScope } from '../goal.ts';
import { beforeUrgentRenames, followed } from '../ownership/lineage.ts';
import { type Twin, withMoves } from '../ownership/moves.ts';
import { declaredBy, type Inventory, keepingAdopted, withDeclared } from '../ownership/ownership.ts';
import { type Diff, diffStates } from '../plan/diff.ts';
import type { PlanInputs } from '../plan/inputs.ts';
import { pauseOf } from '../rollout/pauses.ts';
import { baselineOf, isRevert, urgentOver } from '../rollout/state.ts';
import type { Locked, Services } from '../services.ts';
import { readAllowances, readLinks } from './commits.ts';
import { readEnforced, recall } from './earlier.ts';
import { readStanding, refuseIfOlder } from './standing.ts';

/** Only under the lock may the provider tidy up after a writer that died. */
export type Place = Locked | Pick<PlanInputs, 'target' | 'address' | 'record'>;

/** The target as the base had it, at this address: under its own name, or under one that is gone. */
async function targetInBase(
  { base, revision }: Goal,
  target: Target,
  address: string,
  env: Environment,
): Promise<Target | undefined> {
  const config = base?.revision?.config;
  const namesake = config?.targets.get(target.name);
  const gone = [...(config?.targets.values() ?? [])].filter(({ name }) => !revision.config.targets.has(name));
  for (const former of (namesake ? [namesake] : gone).filter(({ type }) => type === target.type)) {
    if (config && (await addressOf(former, config, env).catch(() => undefined)) === address) return former;
  }
  return undefined;
}

/** A record's objects under the keys that their manifests have in the goal's revision. */
async function followRecord(services: Services, goal: Goal, target: string, record: TargetRecord): Promise<Inventory> {
  const [{ rollout }, objects] = [record, withinScope(record.objects, goal.scope)];
  const { current, rejected } = rollout;
  if (goal.origin === 'ledger') {
    if (!rejected || !isRevert(rollout, goal)) return objects;
    const failed = await recall(services, goal, { id: rejected.id, time: '' });
    const link = { outline: outlineOf(goal.revision), parent: failed && outlineOf(failed), isRevert: true };
    return followed(objects, [link], target);
  }
  const taken = beforeUrgentRenames(objects, urgentOver(rollout, current));
  const readEarlier = async () => current && recall(services, goal, current);
  return followed(taken, await readLinks(goal, taken, current?.commit, readEarlier), target);
}

async function readTwins(services: Services, goal: Goal, target: Target, address: string): Promise<Twin[]> {
  const { newest: revision = goal.revision, trusted } = goal;
  const read = async ({ name }: Target): Promise<Twin> => {
    const record = await services.ledger.read(name, address);
    const inventory = await followRecord(services, { ...goal, revision, origin: 'source' }, name, record);
    return { desired: revision.desired.get(name) ?? [], inventory, rollout: record.rollout };
  };
  return Promise.all((await twinsOf(target, revision.config, trusted, services.env)).map(read));
}

export function readRequest(desired: readonly Desired[], inventory: Inventory, record: TargetRecord, goal: Goal) {
  const [owned, drafts] = [[...inventory.values()], [...record.deploys.keys()]];
  return {
    desired,
    owned,
    drafts,
    extent: goal.scope === 'all' ? 'all' : 'owned',
    recovering: false,
  } satisfies ReadRequest;
}

/** Reads all that a plan is made from. After a crash, a vendor may first be asked to load what was written to it. */
async function readInputs(
  services: Services,
  connection: OpenConnection,
  goal: Goal,
  place: Place,
): Promise<PlanInputs> {
  const { target, address } = place;
  const { base, consent, origin } = goal;
  const [stored, isLocked] = 'lease' in place ? [place.lease.record, true] : [place.record, false];
  const standing = await readStanding(services, goal, target, address, stored);
  if (origin === 'ledger' && standing?.patch.rollout)
    throw new Refusal('The target has had another address since it took its revision, so it is not healed to that.');
  if (isLocked && standing?.later) await refuseIfOlder(services, goal, target, standing.later);
  const record = standing ? patched(stored, standing.patch) : stored;
  const [desired, former] = [desiredAt(target, goal), await targetInBase(goal, target, address, services.env)];
  const inBase =
    former && base?.revision?.desired.get(former.name)?.filter((each) => !base.newer.has(identityOf(each)));

  const [recorded, declared] = [await followRecord(services, goal, target.name, record), declaredBy(inBase ?? [])];
  const links = await readLinks(goal, declared, base?.commit.sha, async () => base?.revision);
  const twins = await readTwins(services, goal, target, address);
  const ours = withMoves(withDeclared(recorded, followed(declared, links, target.name)), desired, twins);
  const inventory = isRevert(record.rollout, goal) ? keepingAdopted(ours, desired) : ours;

  const died =
    record.inflight.length > 0 || [...recorded.values()].some(({ id, unconfirmed }) => id === undefined || unconfirmed);
  const recovering = isLocked && died && !pauseOf(record.rollout, undefined, services.clock.now());
  const [actual, allowances] = await Promise.all([
    connection.abandonOnStop(connection.read({ ...readRequest(desired, inventory, record, goal), recovering })),
    readAllowances(goal, record.rollout),
  ]);
  const earlier = inBase && {
    desired: inBase,
    inventory: withDeclared(withinScope(record.objects, goal.scope), declared),
  };
  const [{ naming }, { reassert }] = [providerOf(target), consent];
  const known = {
    target,
    address,
    record,
    standing,
    recorded,
    inBase,
    earlier,
    earlierTarget: former,
    twins,
    allowances,
  };
  return { ...known, naming, desired, inventory, actual, reassert };
}

/** Loading the revision before is slow, and only a fault, an urgent change or an environment that is behind needs it. */
function needsEarlier(goal: Goal, { faults, drafts }: Diff, { record }: PlanInputs): boolean {
  const isBehind = drafts.some(({ liveness }) => [...liveness.values()].some((each) => each !== 'live'));
  const isNew = record.rollout.current?.id !== goal.revision.id;
  return goal.origin === 'source' && (faults.length > 0 || goal.urgency !== undefined || (isBehind && isNew));
}

function withEarlier(inputs: PlanInputs, earlier: Revision, { scope }: Goal): PlanInputs {
  const { target, record } = inputs;
  const desired = (earlier.desired.get(target.name) ?? []).filter(({ key }) => scope === 'all' || scope.has(key));
  const earlierTarget = earlier.config.targets.get(target.name);
  return { ...inputs, earlier: { desired, inventory: withinScope(record.objects, scope) }, earlierTarget };
}

/** Reads a target, and tells how it differs from the goal. */
export async function readDiff(
  services: Services,
  connection: OpenConnection,
  goal: Goal,
  place: Place,
): Promise<{ inputs: PlanInputs; diff: Diff }> {
  const inputs = await readInputs(services, connection, goal, place);
  const diff = diffStates(inputs);
  if (inputs.earlier || !needsEarlier(goal, diff, inputs)) return { inputs, diff };
  const [{ rollout }, { id }] = [inputs.record, goal.revision];
  const earlier = await readEnforced(services, goal, place.target.name, rollout, baselineOf(rollout, id), id);
  const known = earlier && withEarlier(inputs, earlier, goal);
  return known ? { inputs: known, diff: diffStates(known) } : { inputs, diff };
}
