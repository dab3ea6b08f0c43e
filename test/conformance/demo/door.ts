import * as path from 'node:path';

export const DEMO_EXAMPLE = 'full';

/** A Unix socket is a file, so it is the one way in from outside the stack's network. */
export const doorIn = (logs: string) => path.join(logs, 'gateway.sock');
