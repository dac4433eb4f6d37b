import { assignTargets } from '../../../src/ledger/postgres/assignment.ts';

/** The daemons on one ledger. They share the targets out as those on PostgreSQL do, and a dead one drops out. */
export function memoryReplicas() {
  /** Each member's `onChange`, by its id. */
  const members = new Map();
  let lastId = 0;

  function announce() {
    for (const onChange of members.values()) onChange();
  }

  function join(host, onChange) {
    const id = ++lastId;
    const others = [...members.values()];
    members.set(id, onChange);
    for (const tell of others) tell();
    const leave = () => void (members.delete(id) && announce());
    host.onExit(leave);
    return {
      replica: host.name,
      share(targets) {
        const assignment = assignTargets(targets, [...members.keys()]);
        return targets.filter((target) => assignment.get(target) === id);
      },
      leave: async () => leave(),
    };
  }

  return { join };
}
