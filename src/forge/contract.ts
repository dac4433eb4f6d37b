export type Environment = Record<string, string | undefined>;

/** An address and the credentials that go with it, and nowhere else. */
export interface Api {
  forge: string;
  url: string;
  headers: Record<string, string>;
  /** What a token needs in order to comment, as a sentence. */
  rights: string;
}

export interface Comment {
  id: string;
  author: string;
  body: string;
}

/** The comments of one pull request. Only `create` is not retried, because it is not safe to repeat. */
export interface Thread {
  /** The `author` of the comments that our token writes. */
  whoAmI(): Promise<string>;
  list(): Promise<Comment[]>;
  create(body: string): Promise<void>;
  update(id: string, body: string): Promise<void>;
  remove(id: string): Promise<void>;
}

/** How long to wait for a reply, and how to pass the time between tries. */
export interface Pacing {
  timeoutMs: number;
  sleep(milliseconds: number): Promise<unknown>;
}

export interface Forge {
  hostsThisRun(env: Environment): boolean;
  /** Undefined on a run that has no pull request. */
  openThread(env: Environment, pacing: Pacing): Promise<Thread | undefined>;
  /** Markdown in a form that this forge accepts and does not act on. */
  fit(markdown: string): string;
  /** Shows the plan some other way, if there is one, and says in a sentence where to find it. */
  fallBack(env: Environment, markdown: string): Promise<string>;
}
