import { createHash } from 'node:crypto';

/** Seeded choices that depend on no library, so that an upgrade cannot change the cases behind a recording. */
export class Dice {
  private throws = 0;

  constructor(private readonly seed: string) {}

  public below(limit: number): number {
    return createHash('sha256').update(`${this.seed} ${this.throws++}`).digest().readUInt32BE() % limit;
  }

  public chance(percent: number): boolean {
    return this.below(100) < percent;
  }

  public pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)];
  }

  public times<T>(least: number, most: number, make: (index: number) => T): T[] {
    return Array.from({ length: least + this.below(most - least + 1) }, (_, index) => make(index));
  }

  /** From one to `most` different ones. */
  public some<T>(choices: readonly T[], most: number): T[] {
    return [...new Set(this.times(1, most, () => this.pick(choices)))];
  }
}
