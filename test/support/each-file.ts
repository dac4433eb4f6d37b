import { setFlagsFromString } from 'node:v8';

// A large policy directory makes the product collect garbage sooner, which would slow down the worker's later files.
setFlagsFromString('--heap-growing-percent=0');
