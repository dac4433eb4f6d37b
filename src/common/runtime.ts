import { setFlagsFromString } from 'node:v8';

// V8 refuses saved bytecode once a flag has changed, so each of these is set only where it pays, and as late as possible.

/** With memory to spare, V8 lets the heap grow to four times what is in use, which would exceed a container's limit. */
export function collectGarbageSooner(): void {
  setFlagsFromString('--heap-growing-percent=30');
}

/** Optimising undici's HTTP parser gains nothing here, and a process cannot exit during the tenth of a second that it takes. */
export function leaveWebAssemblyUnoptimised(): void {
  setFlagsFromString('--no-wasm-dynamic-tiering');
  setFlagsFromString('--no-wasm-tier-up');
}
