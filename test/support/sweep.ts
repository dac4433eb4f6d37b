import { inject } from 'vitest';

// A test file that imports this runs twice: with a sample in `npm test`, and in full in `npm run test:sweeps`.

const isSweep = inject('isSweep') === true;

export const sized = ({ sample, sweep }) => (isSweep ? sweep : sample);

/** All of the cases in a sweep, and otherwise `count` of them, evenly spaced. */
export function sampleOf(cases, count) {
  const step = Math.ceil(cases.length / count);
  return isSweep ? cases : cases.filter((_, index) => index % step === 0);
}

/** Settings for a property, with a fixed seed so that a failure repeats. PROPERTY_RUNS multiplies the number of cases. */
export function propertyRuns(sweep, { seed = 20_261_221, sample = Math.ceil(sweep / 4) } = {}) {
  const { PROPERTY_SEED = seed, PROPERTY_RUNS = 1 } = process.env;
  const numRuns = sized({ sample, sweep }) * Number(PROPERTY_RUNS);
  return { seed: Number(PROPERTY_SEED), numRuns };
}
