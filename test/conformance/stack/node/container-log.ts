// Joins a container's stdout and stderr by whole lines, as a container runtime does.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { Socket } from 'node:net';

export interface ContainerLog {
  /** The descriptors for stdout and stderr. Close them once the process has them. */
  readonly outputs: number[];
  /** Resolves when every writer has gone and all is in the file. */
  readonly complete: Promise<unknown>;
}

async function appendLines(source: Socket, file: string): Promise<void> {
  let unfinished = Buffer.alloc(0);
  for await (const chunk of source) {
    const bytes = Buffer.concat([unfinished, chunk]);
    const end = bytes.lastIndexOf('\n') + 1;
    fs.appendFileSync(file, bytes.subarray(0, end));
    unfinished = bytes.subarray(end);
  }
  fs.appendFileSync(file, unfinished);
}

/** Node's own pipes are sockets, which a program cannot open as /dev/stdout. */
export function openContainerLog(file: string): ContainerLog {
  const pipes = ['stdout', 'stderr'].map((stream) => `${file}.${stream}`);
  fs.appendFileSync(file, '');
  execFileSync('mkfifo', pipes);
  const inputs = pipes.map((pipe) => fs.openSync(pipe, fs.constants.O_RDONLY + fs.constants.O_NONBLOCK));
  const outputs = pipes.map((pipe) => fs.openSync(pipe, 'w'));
  pipes.forEach((pipe) => fs.unlinkSync(pipe));
  return { outputs, complete: Promise.all(inputs.map((fd) => appendLines(new Socket({ fd, writable: false }), file))) };
}
