import type { TargetRecord } from '../../ledger/contract.ts';
import type { Target } from '../../manifest/config.ts';
import { identityOf } from '../../manifest/manifests.ts';
import type { Environment } from '../../manifest/settings.ts';
import { addressOf, type OpenConnection, twinsOf } from '../../providers/connect.ts';
import type { Desired, ReadRequest } from '../../providers/contract.ts';
import { providerOf } from '../../providers/registry.ts';
import type { Trailer } from '../../source/git.ts';
import { desiredAt, type Goal, withinScope } from '../goal.ts';
import { type Inventory, inventoryOf, keepingAdopted, keepingMoved } from '../ownership/ownership.ts';
import type { PlanInputs } from '../plan/plan.ts';
import { isRevert } from '../rollout/state.ts';
import { deleteAllowance, deletesCountAfter } from '../rollout/trailers.ts';
import type { Locked, Services } from '../services.ts';

/** Only under the lock may the provider tidy up after a writer that died. */
type Place = Locked | Pick<PlanInputs, 'target' | 'address' | 'record'>;

/** The trailers of the commits after `since`, or with a base, after that. */
export async function readTrailers({ history, revision, base }: Goal, since: string | undefined): Promise<Trailer[]> {
  const head = revision.snapshot.commit?.sha;
  return history && head ? history.trailers(head, base?.commit.sha ?? since) : [];
}

async function readBase(
  { base }: Goal,
  target: Target,
  address: string,
  env: Environment,
): Promise<PlanInputs['inBase']> {
  const { config, desired } = base?.revision ?? {};
  const former = config?.targets.get(target.name);
  if (!config || former?.type !== target.type) return undefined;
  if ((await addressOf(former, config, env).catch(() => undefined)) !== address) return undefined;
  return desired?.get(target.name)?.filter((each) => !base?.newer.has(identityOf(each)));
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
export async function readInputs(
  { env }: Services,
  connection: OpenConnection,
  goal: Goal,
  place: Place,
): Promise<PlanInputs> {
  const { target, address } = place;
  const [record, isLocked] = 'lease' in place ? [place.lease.record, true] : [place.record, false];
  const { revision, trusted, scope, consent } = goal;
  const [desired, recorded] = [desiredAt(target, goal), withinScope(record.objects, scope)];
  const inBase = await readBase(goal, target, address, env);
  const twins = await twinsOf(target, revision.config, trusted, env);
  const elsewhere = twins.flatMap(({ name }) => revision.desired.get(name) ?? []);
  const ours = keepingMoved(inventoryOf(recorded, inBase ?? []), elsewhere);
  const inventory = isRevert(record.rollout, goal) ? keepingAdopted(ours, desired) : ours;

  const died =
    record.inflight.length > 0 || [...recorded.values()].some(({ id, unconfirmed }) => id === undefined || unconfirmed);
  const request = { ...readRequest(desired, inventory, record, goal), recovering: isLocked && died };
  const [actual, trailers] = await Promise.all([
    connection.abandonOnStop(connection.read(request)),
    readTrailers(goal, deletesCountAfter(record.rollout)),
  ]);
  const [{ naming }, allowance] = [providerOf(target), deleteAllowance(trailers, record.rollout)];
  return { target, address, record, naming, desired, inBase, inventory, actual, allowance, reassert: consent.reassert };
}
