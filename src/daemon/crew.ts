import { without } from '../common/collections.ts';
import type { Worker } from './worker.ts';

/** A worker for each target that this daemon serves. */
export interface Crew {
  /** Starts and dismisses workers to match. Returns the targets that came and went. */
  serve(targets: string[]): { gained: string[]; lost: string[] };
  wake(target: string): void;
  finished(): Promise<void>;
}

export function gatherCrew(start: (target: string) => Worker): Crew {
  const workers = new Map<string, Worker>();
  /** Those that were dismissed too, while their last pass runs. */
  const running = new Set<Promise<void>>();

  return {
    serve(targets) {
      const served = [...workers.keys()];
      const [gained, lost] = [without(targets, served), without(served, targets)];
      for (const target of lost) {
        workers.get(target)?.dismiss();
        workers.delete(target);
      }
      for (const target of gained) {
        const worker = start(target);
        workers.set(target, worker);
        running.add(worker.finished);
        void worker.finished.then(() => running.delete(worker.finished));
      }
      return { gained, lost };
    },
    wake: (target) => workers.get(target)?.wake(),
    finished: async () => void (await Promise.all(running)),
  };
}
