import { firstRevision, mayFollow } from './edits.ts';

const OPTIONS = ['urgent', 'skipGates', 'allowDeletes', 'merged', 'twice', 'lasts', 'inDraft', 'isReplaced'];

const omit = (object, key) => Object.fromEntries(Object.entries(object).filter(([each]) => each !== key));
const lessOne = (items) => items.map((_, place) => items.toSpliced(place, 1));

function simplerSetups(setup) {
  const { targets, objects, runner } = setup;
  const withoutTarget = (name) => ({
    targets: Object.fromEntries(
      Object.entries(omit(targets, name)).map(([each, gates]) => [each, omit(gates, 'after')]),
    ),
    objects: objects.filter(({ target }) => target !== name),
  });
  const withoutGates = ([name, gates]) =>
    Object.keys(gates).map((gate) => ({ targets: { ...targets, [name]: omit(gates, gate) } }));
  return [
    ...Object.keys(targets).map(withoutTarget),
    ...Object.entries(targets).flatMap(withoutGates),
    ...lessOne(objects).map((fewer) => ({ objects: fewer })),
    ...(runner === 'replicas' ? [{ runner: 'daemon', polls: true }] : []),
    ...(setup.polls ? [{ polls: false }] : []),
  ]
    .map((change) => ({ ...setup, ...change }))
    .filter((simpler) => mayFollow([], firstRevision(simpler), simpler.targets));
}

const simplerSteps = (step) => [
  ...OPTIONS.filter((option) => option in step).map((option) => omit(step, option)),
  ...(step.edits?.length > 1 ? lessOne(step.edits).map((edits) => ({ ...step, edits })) : []),
];

function simplerHistories(history) {
  const { setup, steps } = history;
  return [
    ...lessOne(steps)
      .reverse()
      .map((fewer) => ({ steps: fewer })),
    ...simplerSetups(setup).map((simpler) => ({ setup: simpler })),
    ...steps.flatMap((step, place) => simplerSteps(step).map((simpler) => ({ steps: steps.with(place, simpler) }))),
  ].map((change) => ({ ...history, ...change }));
}

/** Leaves out one thing after another, for as long as the same check fails. `failure` is what `play` returned. */
export async function shrink(failure, play) {
  let smallest = failure;
  // It goes on from where it last succeeded, and ends after a whole round in vain.
  for (let [place, inVain] = [0, 0]; ; ) {
    const candidates = simplerHistories(smallest.history);
    if (inVain >= candidates.length) return smallest;
    place %= candidates.length;
    const outcome = await play(candidates[place]);
    if (outcome.breach?.check === failure.breach.check) [smallest, inVain] = [outcome, 0];
    else [place, inVain] = [place + 1, inVain + 1];
  }
}
