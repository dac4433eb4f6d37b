import type { Clock } from '../common/clock.ts';
import type { TlsSettings } from './certificate.ts';
import type { Environment } from './proxy.ts';

// How bytes reach a server. It comes from outside, so that a test can hand requests straight to a simulator.

export interface RawRequest {
  method: string;
  /** With the query, already percent-encoded. */
  path: string;
  headers: Record<string, string>;
  body?: string;
  /** The reply's body is not read, so it may be of any size. */
  ignoresBody?: boolean;
}

export interface RawReply {
  status: number;
  headers: Record<string, string | string[] | undefined>;
  text: string;
}

/** Connections to one origin. */
export interface Channel {
  /** Follows no redirect. It rejects with a RequestFailure, which tells whether the request may have arrived. */
  send(request: RawRequest): Promise<RawReply>;
  /** Cuts off the requests under way. */
  close(): Promise<void>;
}

export interface ChannelOptions {
  tls: TlsSettings;
  connections: number;
  timeoutMs: number;
  env: Environment;
}

export type Transport = (url: URL, options: ChannelOptions) => Promise<Channel>;

/** What making a request takes. The variables name the proxy. */
export interface Network {
  transport: Transport;
  clock: Clock;
  env: Environment;
}
