// Rule 6: green is true.
import { isPolicy } from '../estate.ts';
import { gives } from '../model/access.ts';
import { mayStay } from '../model/census.ts';
import { beyond, only, through } from '../model/facts.ts';
import { declaredAt, declaredOn } from '../model/situation.ts';
import { breach } from './breach.ts';

function* differences(actual, wanted, mayLack = (_fact) => false) {
  for (const { text } of beyond(actual, wanted)) yield `still ${text}`;
  for (const fact of beyond(wanted, actual)) if (!mayLack(fact)) yield `it is not so that ${fact.text}`;
}

function environmentDifferences(vendor, head, environment) {
  const isHere = (fact) => fact.environment === environment;
  const left = vendor.census
    .all()
    .filter((each) => mayStay(each) && declaredAt(vendor, head, each.id)?.name !== each.name);
  const mayLack = ({ proxy }) => left.some((each) => each.proxy === proxy);
  // A proxy is nobody's once it has no restriction of ours, and what was deployed there may be forgotten with the ledger.
  const isOurs = ({ proxy }) => !vendor.hasLostLedger || head.revision.objects.some((each) => each.proxy === proxy);
  const [actual, wanted] = [vendor.facts, gives(head.revision, vendor.name)].map((facts) =>
    only(facts, (fact) => isHere(fact) && isOurs(fact)),
  );
  return differences(actual, wanted, mayLack);
}

function* targetDifferences(target, head) {
  const { vendor } = target;
  for (const manifest of declaredOn(target, head)) {
    const { id, name } = manifest;
    if (!vendor.census.withId(id).some((object) => object.name === name)) yield `${id} is not there as ${name}`;
    if (isPolicy(manifest))
      yield* differences(through(vendor.facts, id), through(gives(head.revision, vendor.name), id));
  }
  if (vendor.name !== 'apinizer') return;
  for (const environment of head.revision.environments) yield* environmentDifferences(vendor, head, environment);
}

/** `claim` is what was said, such as "hq is converged". */
export function* targetEnforces(target, head, claim) {
  for (const difference of targetDifferences(target, head))
    yield breach(6, `untrue at ${target.vendor.name}`, `${claim} with ${head.label} the newest, but ${difference}.`);
}

/** The daemon's status of a target, when it has had time to look at all that happened before `lookedAt`. */
export function* statusIsTrue({ heads }, target, { state, environments }, lookedAt) {
  const { vendor } = target;
  const head = heads.newest();
  const live = environments.filter((environment) => environment.state === 'live').map(({ name }) => name);
  if (
    vendor.downSince < Math.max(lookedAt, head.isNew ? head.pushedAt : 0) &&
    (state === 'converged' || live.length > 0)
  )
    yield breach(
      6,
      'down but green',
      `${target.name} is ${state === 'converged' ? state : 'live'}, though it cannot be served.`,
    );
  if (vendor.downSince !== undefined || vendor.driftedAt > lookedAt || head.revision.isBroken) return;
  if (state === 'converged') yield* targetEnforces(target, head, `${target.name} is converged`);
  // What is live at a target that has reverted is the revision that it went back to.
  for (const name of target.isReverted ? [] : live)
    for (const difference of environmentDifferences(vendor, head, name))
      yield breach(6, 'not live', `${name} is live with ${head.label} the newest, but ${difference}.`);
}
