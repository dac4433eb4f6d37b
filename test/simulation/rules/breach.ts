export const RULES = {
  1: 'Never more than either side',
  2: 'A revocation sticks',
  3: 'A revocation waits for nothing that is not its own',
  4: 'Consent covers what was seen',
  5: 'Identity follows the object',
  6: 'Green is true',
};

/** Each check is a generator of these. `check` names it, so that shrinking does not wander off to another failure. */
export const breach = (rule, check, text) => ({ rule, check, text });
