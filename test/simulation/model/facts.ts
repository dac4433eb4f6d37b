// A fact is one thing that somebody may do. The model and the simulators each give a map of them, by their `text`.
// `via` lists the identities of the policies that it comes through.

export const groupOpens = (group, door, time, via) => ({ text: `${group} open ${door} (${time})`, door, via });

/** For a person who was given the policy in the console, and so holds the object whatever it is called. */
export const holderOpens = (id, door, time) => ({
  text: `the holder of ${id} opens ${door} (${time})`,
  door,
  via: [id],
  isDirect: true,
});

export const keyCalls = (id, api, rate) => ({
  text: `the key of ${id} calls ${api} (${rate}/min)`,
  api,
  via: [id],
});

export const pairCalls = (pair, api) => ({
  text: `the key of ${pair.join(' and ')} calls ${api}`,
  api,
  via: pair,
  isPair: true,
});

export const proxyAdmits = (proxy, environment, time) => ({
  text: `${proxy} admits callers in ${environment} (${time})`,
  proxy,
  environment,
  via: [],
});

export const byText = (facts) => new Map(facts.map((fact) => [fact.text, fact]));

/** The facts of the first that the second lacks. */
export const beyond = (these, those) => [...these.values()].filter(({ text }) => !those.has(text));

export const only = (facts, matches) => byText([...facts.values()].filter(matches));

/** What one policy gives, whatever the others do. */
export const through = (facts, id) => only(facts, ({ via, isPair }) => !isPair && via.includes(id));
