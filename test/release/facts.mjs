// A surface is a set of facts, each a subject and a value. A later release may have more facts, but none fewer.

export class Facts extends Map {
  add(subject, ...values) {
    this.set(subject, new Set([...(this.get(subject) ?? []), ...values.map(String)]));
  }

  /** One subject a line, sorted, to read well in a diff. */
  toString() {
    const lines = [...this].map(([subject, values]) => `${subject} = ${[...values].sort().join(' | ')}\n`);
    return lines.sort().join('');
  }

  /** The facts in a fixture that are not among these. */
  missing(fixture) {
    return fixture
      .trimEnd()
      .split('\n')
      .flatMap((line) => {
        const [, subject, values] = /^(.+?) = (.*)$/.exec(line);
        const lost = values.split(' | ').filter((value) => !this.get(subject)?.has(value));
        return lost.map((value) => `${subject} = ${value}`);
      });
  }
}

/** Programs branch on these, so their values count too. */
const WORDS = /\.(formatVersion|action|result|access|origin|state|status|decision|valid|type)$/;
/** These hold whatever a manifest's field does. */
const OPEN = /\.fields\[\]\.(before|after)$/;

export function addShape(facts, subject, value) {
  if (OPEN.test(subject)) return facts.add(subject, 'any');
  if (Array.isArray(value)) {
    facts.add(subject, 'array');
    for (const item of value) addShape(facts, `${subject}[]`, item);
  } else if (value instanceof Object) {
    facts.add(subject, 'object');
    for (const [key, member] of Object.entries(value)) addShape(facts, `${subject}.${key}`, member);
  } else {
    facts.add(subject, WORDS.test(subject) || value === null ? JSON.stringify(value) : typeof value);
  }
}
