// The steps that move the branch.
import { edited, firstRevision, mayErase, mayFollow, names } from '../history/edits.ts';
import { filesOf } from '../history/files.ts';
import { find } from '../model/access.ts';
import { mayStay } from '../model/census.ts';
import { changesInWords, inWords } from '../story.ts';

function messageOf({ urgent, skipGates, allowDeletes }) {
  const trailers = [
    urgent && 'Gatehouse-Urgent: true',
    skipGates && 'Gatehouse-Skip-Gates: true',
    allowDeletes && `Gatehouse-Allow-Deletes: ${allowDeletes}`,
  ];
  return `Change the policies\n\n${trailers.filter(Boolean).join('\n')}`;
}

export function pushSteps({ world, situation, referee, story }) {
  const { repository } = world;
  const { heads, setup, vendors, renamedResources } = situation;
  /** The heads that the newest descends from. */
  let line = [];

  /** Whether the commit leaves no doubt which door, API or object each of its names means. */
  function isUnambiguous(revision) {
    const last = heads.newest().revision;
    const isAsBefore = (object, resource) => {
      const before = find(last, object.id);
      return (
        names(before, resource) &&
        before.target === object.target &&
        (situation.hasLedger || before.name === object.name)
      );
    };
    const isInTheWay = (object) =>
      mayStay(object) && revision.objects.some(({ id, name }) => name === object.name && id !== object.id);
    return (
      renamedResources.every((resource) =>
        revision.objects.every((object) => !names(object, resource) || isAsBefore(object, resource)),
      ) && !Object.values(vendors).some(({ census }) => census.all().some(isInTheWay))
    );
  }

  const mayPush = (revision) =>
    mayFollow(
      heads.all.map((head) => head.revision),
      revision,
      setup.targets,
    ) && isUnambiguous(revision);

  function announce(head, what) {
    const last = heads.newest();
    const isNew = !head.revision.isBroken && heads.all.every(({ content }) => content !== head.content);
    const pushed = heads.push({ ...head, pushedAt: situation.now(), isNew });
    story.step(
      `${pushed.label}: ${what}`,
      changesInWords(last?.revision ?? { ...head.revision, objects: [] }, head.revision),
    );
    referee.pushed(pushed);
    return pushed;
  }

  function commit(revision, { urgent, skipGates, allowDeletes, merged } = {}, what = 'commit') {
    const [files, trailers, parent] = [
      filesOf(revision, setup),
      { urgent, skipGates, allowDeletes },
      repository.head(),
    ];
    repository.write(files);
    const own = repository.commit(messageOf(trailers));
    if (merged) {
      repository.reset(parent);
      repository.write(files);
      repository.commit('Merge a branch', own);
    }
    const head = { sha: repository.head(), revision, trailers, content: JSON.stringify(files) };
    line.push(announce(head, [what, inWords({ ...trailers, merged })].filter(Boolean).join(', ')));
  }

  return {
    begin: () => commit(firstRevision(setup)),
    commit(step) {
      const revision = edited(heads.newest().revision, step.edits);
      if (mayPush(revision)) commit(revision, step);
    },
    gitRevert({ commits }) {
      const earlier = line.at(-1 - commits);
      if (earlier && mayPush(earlier.revision)) commit(earlier.revision, {}, `git revert, back to ${earlier.label}`);
    },
    forcePush({ commits }) {
      const earlier = line.at(-1 - commits);
      if (!earlier || !mayPush(earlier.revision) || !mayErase(line.slice(-1 - commits).map(({ revision }) => revision)))
        return;
      for (const head of line.slice(-commits)) head.isErased = true;
      repository.reset(earlier.sha);
      line = [
        ...line.slice(0, -1 - commits),
        announce({ ...earlier, isForced: true }, `force push of ${earlier.label}`),
      ];
    },
  };
}
