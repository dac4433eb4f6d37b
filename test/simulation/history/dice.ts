import { seededRandom } from '../../support/memory/random.ts';

export function openDice(seed) {
  const random = seededRandom(seed, 'history');
  const between = (least, most) => least + Math.floor(random() * (most - least + 1));
  const pick = (items) => items[between(0, items.length - 1)];
  const chance = (share) => random() < share;

  function some(items, least = 1) {
    const chosen = items.filter(() => chance(0.5));
    return chosen.length < least ? [pick(items)] : chosen;
  }

  /** One key of `{ key: weight }`. */
  const weighted = (weights) =>
    pick(Object.entries(weights).flatMap(([key, weight]) => Array(Number(weight)).fill(key)));

  /** `{ [name]: value }` some of the time, for spreading. */
  const maybe = (share, name, value = true) => (chance(share) ? { [name]: value } : {});

  return { between, pick, chance, some, weighted, maybe };
}
