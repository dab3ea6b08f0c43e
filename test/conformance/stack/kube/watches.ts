import * as fs from 'node:fs';
import * as path from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { logDir } from '../layout';
import { KubeApi } from './api';
import { Kind, Manifest } from './objects';

const RETRY_MS = 200;

/** Notes a failure of the stand-ins. They try again, so it matters only if a test then fails. */
export function logFailure(error: unknown): void {
  fs.appendFileSync(path.join(logDir(), 'stack.log'), `${new Date().toISOString()} ${(error as Error).stack}\n`);
}

/** Copies of the cluster's objects that stay current, shared by everything that stands in for a part of Kubernetes. */
export class Watches {
  private readonly objects = new Map<Kind, Map<string, Manifest>>();
  private readonly listeners: { kinds: Kind[]; notify: () => void }[] = [];

  constructor(private readonly api: KubeApi) {}

  public all(type: Kind): Manifest[] {
    return [...this.objects.get(type)?.values() ?? []];
  }

  public find(type: Kind, namespace: string | undefined, name: string): Manifest | undefined {
    return this.objects.get(type)?.get(`${namespace}/${name}`);
  }

  /** Runs `step` after any change to objects of these kinds, and after it fails; never twice at once. */
  public reconcile(kinds: Kind[], step: () => Promise<void> | void): () => void {
    let running = false;
    let stale = false;
    const notify = async () => {
      stale = true;
      if (running) {
        return;
      }
      running = true;
      while (stale) {
        stale = false;
        try {
          await step();
        } catch (error) {
          logFailure(error);
          setTimeout(notify, RETRY_MS);
        }
      }
      running = false;
    };
    this.listeners.push({ kinds, notify });
    this.keep(kinds);
    return () => void notify();
  }

  /** Keeps copies of these kinds from now on. */
  public keep(kinds: Kind[]): void {
    for (const type of kinds.filter((candidate) => !this.objects.has(candidate))) {
      this.objects.set(type, new Map());
      void this.follow(type, this.objects.get(type)!);
    }
  }

  private async follow(type: Kind, objects: Map<string, Manifest>): Promise<void> {
    for (;;) {
      try {
        const stream = await this.api.watch(type);
        objects.clear();
        for await (const line of createInterface({ input: stream })) {
          const event = JSON.parse(line);
          const key = `${event.object.metadata.namespace}/${event.object.metadata.name}`;
          if (event.type === 'DELETED') {
            objects.delete(key);
          } else if (event.type !== 'ERROR') {
            objects.set(key, event.object);
          }
          this.listeners.filter(({ kinds }) => kinds.includes(type)).forEach(({ notify }) => notify());
        }
      } catch (error) {
        logFailure(error);
      }
      await sleep(RETRY_MS);
    }
  }
}
